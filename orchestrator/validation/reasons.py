"""Why a claim of the paper may differ from the product's value. The arithmetic uses the paper's own figures."""

INPUTS, EQUATIONS = "differs: unpublished inputs", "cannot follow"

REASONS = {
    "series": (
        INPUTS,
        "The paper's wind, PV and weather series are unpublished, and so is the schedule of its daily cycle. Totals "
        "and counts follow them.",
    ),
    "pumps": (
        INPUTS,
        "The lye pumps' data are unpublished. The product gives them the network pump's head and efficiency.",
    ),
    "warm-up": (
        EQUATIONS,
        "Below 358 K the stack's own loop holds the lye at its least flow. A stack of 41.4 MJ/K that releases about "
        "1.4 MW then rises 80 K in 41.4 * 80 / 1.4 = 2,400 s, even from the coldest start.",
    ),
    "preheat": (
        EQUATIONS,
        "A group's lye side holds 807 MJ/K. Its exchanger passes about 83 kW per kelvin of difference: 7 MW at 278 K "
        "and 2.7 MW at 330 K. The narrated 45 K in 2,400 s would need 15 MW, and 35 K in 5,000 s would need 5.6 MW. So "
        "2,400 s of preheating give under 20 K, and a group that has gone cold still starts cold.",
    ),
    "cell": (
        EQUATIONS,
        "The printed coefficients give 69.70 % at 7,800 A, but then 312 * 1.947 V * 7,800 A = 4.74 MW, not the 5 MW of "
        "the same snapshot. A stack that draws 5 MW at 7,800 A has 2.055 V and 66.1 %.",
    ),
    "line": (
        EQUATIONS,
        "The printed line gives 205.31 * 5 + 17.85 = 1,044 Nm³/h at 5 MW, which is 74.0 % of HHV. The paper's own "
        "snapshot has 69.67 % there.",
    ),
    "recovery": (
        EQUATIONS,
        "Lye at 358 K cannot lift water to the 363 K supply, and a recovery branch sees only the return of nodes "
        "beyond it. A running group reaches the 345 K that opens its branch only after 807 MJ/K * 48 K / 5 MW = "
        "7,700 s. So the boiler does the preheating.",
    ),
    "exergy": (
        EQUATIONS,
        "Both efficiencies are hydrogen over electricity, so their ratio is fixed at 236.09 / 285.83 = 0.826. The "
        "paper's 65.55 % and 66.54 % give 54.14 % and 54.96 %: a gain of 0.82 points, not 4.33.",
    ),
    "reuse": (
        EQUATIONS,
        "3,921 kW of heat at no more than 358 K carry at most 3,921 * (1 - 298.15 / 358) = 656 kW of exergy.",
    ),
    "thresholds": (
        EQUATIONS,
        "The groups are alike, and the printed pipes add 4 kW of loss from one to the next. That is far less than one "
        "stack's heat, so the thresholds cannot rise by two or three stacks per group.",
    ),
    "boiler": (
        INPUTS,
        "The fit follows the weather, and how often groups start. It hides the peaks: four cold groups draw about "
        "16 MW while they are preheated, and no printed fit exceeds 0.94 MW.",
    ),
    "efficiency": (
        INPUTS,
        "Every reading of the cell gives 66 to 70 % at full load and more below it: 74 % at 3 MW for the default. "
        "The mean follows the time that the series leaves the stacks at part load, and how they share the power. The "
        "paper does not say; the product shares equally, which is the most efficient.",
    ),
    "cooling": (
        EQUATIONS,
        "An idle stack loses about 20 kW from 41.4 MJ/K, or 1.7 K/h, and after a night is still near the 333 K of a "
        "hot start. It starts cold only if the lye that circulates beforehand has been chilled far enough by the "
        "idle cooling flow. So many of the benchmark's starts are hot already.",
    ),
    "gain": (
        EQUATIONS,
        "A 333 K stack takes 4.67 MW at 2.1 V, and reaches 358 K in 41.4 * 25 / 1.6 = 650 s: it misses at most "
        "0.33 MW * 650 s / 2 = 30 kWh. On 4,792 starts that is 0.1 % of the year's 147 GWh. From 278 K a stack "
        "misses about 1.5 MW * 2,400 s / 2 = 0.5 MWh. So 1.5 % needs nearly every start of the year to be that cold, "
        "and the week's 73 cold starts can cost at most 0.7 % of its 5.4 GWh.",
    ),
    "damage": (
        EQUATIONS,
        "Damage follows the range of each cycle, and so the night's lowest temperature. Preheating begins 2,400 s "
        "before a start, after that low has been reached, and a dark plant has no waste heat to prevent it.",
    ),
    "lcoh": (
        EQUATIONS,
        "With no O&M at all, the printed formula and the paper's own yearly yields, efficiencies and degradation give "
        "42.12 and 39.23 CNY/kg, not 34.657 and 33.541. The product adds 2 % O&M.",
    ),
}
