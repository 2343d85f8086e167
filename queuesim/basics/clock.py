"""When two floating-point times count as one instant.

Times that are equal on paper, such as 0.1 + 0.2 and 0.3, differ in their last bits. Both engines therefore
handle a departure at `time * EARLY`, while they record it at `time`. It then precedes an arrival at the same
instant however the two were rounded. Sums of times carry their rounding error along, so the difference stays
within `TIE` however long the run.
"""

TIE = 2.0**-47
EARLY = 1.0 - TIE

# A change of staff comes after the departures of its instant. From just before those, no service starts.
HOLD = 1.0 - 2 * TIE
CHANGE = 1.0 - TIE / 2
