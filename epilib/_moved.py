"""Keep the import paths of earlier releases alive."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each old module of epilib, and the modules that now hold its names.
MOVED = {
    "analysis": ["api.analysis"],
    "analysis.assumptions": ["core.analysis", "guards.reproduction"],
    "analysis.by_algebra": ["engines.equilibria"],
    "analysis.by_search": ["engines.equilibria"],
    "analysis.eigenvalue": ["engines.exact"],
    "analysis.elimination": ["engines.elimination"],
    "analysis.exact": ["formulas", "engines.exact"],
    "analysis.reproduction": ["api.analysis"],
    "analysis.stability": ["api.analysis"],
    "analysis.states": ["formulas"],
    "analysis.steady_states": ["api.analysis"],
    "analysis.time_limit": ["engines.time_limit"],
    "claims.readings": ["claims.finding"],
    "cli.cases": ["cli.read"],
    "diagram": ["plots.diagram"],
    "dynamics": [],
    "dynamics.adaptive": ["engines.adaptive"],
    "dynamics.compiling": ["core.compiling"],
    "dynamics.doubts": ["guards.simulation"],
    "dynamics.fixed": ["engines.batch"],
    "dynamics.jumps": ["engines.adaptive", "engines.jumps"],
    "dynamics.population": ["guards.simulation"],
    "dynamics.problem": ["problem"],
    "dynamics.pulses": ["engines.jumps"],
    "dynamics.run": ["core.run"],
    "dynamics.runge_kutta": ["core.runge_kutta"],
    "dynamics.schedule": ["problem", "core.schedule"],
    "dynamics.simulation": ["api.simulate"],
    "dynamics.soundness": ["guards.simulation"],
    "dynamics.stepping": ["engines.adaptive"],
    "dynamics.stochastic": ["api.simulate"],
    "dynamics.system": ["engines.adaptive"],
    "dynamics.waning": ["api.simulate"],
    "dynamics.workload": ["engines.outbreaks"],
    "fitting": ["api.fit", "api.fit_result", "api.grid"],
    "fitting.band": ["engines.uncertainty"],
    "fitting.compartmental": ["api.fit"],
    "fitting.curve": ["api.fit"],
    "fitting.diagnosis": ["guards.fit", "core.fit"],
    "fitting.from_cases": ["cases.fit"],
    "fitting.grid": ["api.grid"],
    "fitting.misfit": ["guards.fit"],
    "fitting.noise": ["core.likelihood"],
    "fitting.observed": ["engines.timing"],
    "fitting.outbreak": ["api.fit"],
    "fitting.problem": ["core.fit"],
    "fitting.profile": ["engines.uncertainty"],
    "fitting.result": ["api.fit_result"],
    "fitting.space": ["core.fit"],
    "fitting.timing": ["engines.timing"],
    "fitting.totals": ["api.fit"],
    "model": ["core.model"],
    "models": ["core.models"],
    "outbreak": ["cases.fit", "cases.rt", "reading.timeline"],
    "plots.diagram_arrows": ["plots.diagram"],
    "plots.diagram_boxes": ["plots.diagram"],
    "plots.specification": ["plots"],
    "plots.style": ["plots"],
    "reading.apply": ["reading.series"],
    "reading.apply.adding": ["reading.adding"],
    "reading.apply.running": ["reading.series"],
    "reading.apply.span": ["reading.series"],
    "reading.apply.subtotals": ["reading.adding"],
    "reading.columns": ["reading.layout"],
    "reading.delimited": ["reading.text"],
    "reading.labels": ["reading.cells"],
    "reading.load": ["reading.files"],
    "reading.load.delimited": ["reading.text"],
    "reading.load.records": ["reading.text", "reading.files"],
    "reading.load.workbook": ["reading.files"],
    "reading.numbers": ["reading.cells"],
    "reading.spacing": ["reading.timeline"],
    "reading.understand": ["reading.entries"],
    "reading.understand.entries": ["reading.entries"],
    "reading.understand.header": ["reading.header"],
    "reading.understand.layout": ["reading.layout"],
    "reading.understand.periods": ["reading.periods"],
    "reading.understand.table": ["reading.table"],
    "reading.understand.where": ["reading.table"],
    "reading.workbook": ["reading.files"],
    "rt": ["api.rt"],
    "rt.cori": ["core.rt", "api.rt"],
    "rt.daily": ["core.rt", "api.rt"],
    "rt.flags": ["guards.reporting", "cases.rt"],
    "rt.from_cases": ["cases.rt"],
    "rt.reporting": ["guards.reporting"],
    "run": ["core.run"],
    "runge_kutta": ["core.runge_kutta"],
    "schedule": ["core.schedule"],
    "simulation": ["api.simulate"],
    "solvers": ["engines.batch", "engines.adaptive"],
    "waning": ["api.simulate"],
}


class OldPaths(MetaPathFinder, Loader):
    """Makes an old module, when it is imported, from the names of its successors."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != "epilib" or old not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=True)

    def exec_module(self, module: ModuleType) -> None:
        successors = MOVED[module.__name__.removeprefix("epilib.")]
        for new in successors:
            names = vars(importlib.import_module(f"epilib.{new}"))
            vars(module).update({k: v for k, v in names.items() if k[:2] != "__"})
            if len(successors) == 1:
                kept = names.keys() & {"__all__", "__doc__"}
                vars(module).update({k: names[k] for k in kept})


def install() -> None:
    # First, or a folder of stale bytecode left by an update would pass for the package.
    sys.meta_path.insert(0, OldPaths())
