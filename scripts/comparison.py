"""When can a quick method be trusted? Each one's life, or strain range, over that by finite elements."""

import sys

import creeplife

for name in sys.argv[1:] or ["two-bar", "bending", "notched-bar", "notched-plate", "thermal-wedge"]:
    comparison = creeplife.compare(name, threads=1)
    print(f"{name}: {comparison.seconds:.2g} s by finite elements")
    for estimate in comparison.estimates:
        if estimate.quantity in ("life", "strain_range") and estimate.value and estimate.full:
            side = "safe" if estimate.safe else "UNSAFE"
            cost, added = (
                100 * seconds / comparison.seconds for seconds in (estimate.seconds, estimate.own_seconds)
            )
            print(
                f"  {estimate.method:16}{estimate.quantity:13}{estimate.value / estimate.full:8.3f}  {side:7}"
                f"cost {cost:.2g} %, or {added:.2g} % without the analyses that it needs"
            )
