"""``[catch]``"""

from pydantic import Field

from sapidus._stock.schema.section import Share, Sourced, Text


class Catch(Sourced):
    column: Text = Field(description="The column of yearly catch, in the stock's unit.")
    timing: Share = Field(
        0.5, description="The share of the year gone when the catch is taken, from 0 to 1."
    )
    recreational_fraction: float = Field(
        0.0, ge=0, le=10, description="Removals are the catch times (1 + this): 0.12 adds 12%."
    )
    recruit_selectivity: Share = Field(
        1.0, description="How vulnerable recruits are to the fishery, from 0 to 1; adults are 1."
    )
