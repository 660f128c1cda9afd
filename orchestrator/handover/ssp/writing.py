"""An SSP 1.0 package of FMUs, their wiring and their parameters."""

import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from fmus.declaration import Model, Variable
from fmus.export.description import add_units
from orchestrator.handover.ssp import ANNOTATION

_NAMESPACES = {
    f"xmlns:{prefix}": f"http://ssp-standard.org/SSP1/SystemStructure{name}"
    for prefix, name in (("ssc", "Common"), ("ssd", "Description"), ("ssv", "ParameterValues"))
}
Connections = Sequence[tuple[str, str]]  # each end is "instance.port", or the name of an input of the system
OMSIMULATOR = "https://raw.githubusercontent.com/OpenModelica/OMSimulator/master/schema/oms.xsd"  # an XML namespace


def _text(root: Element) -> bytes:
    indent(root)
    return bytes(tostring(root, encoding="UTF-8", xml_declaration=True))


def _parameter_values(model: Model) -> Element:
    root = Element("ssv:ParameterSet", _NAMESPACES, version="1.0", name=model.name)
    listed, parameters = SubElement(root, "ssv:Parameters"), [v for v in model.scalars if v.kind == "parameter"]
    for v in parameters:
        parameter = SubElement(listed, "ssv:Parameter", name=v.name, description=v.description)
        SubElement(parameter, "ssv:Real", value=repr(v.start), unit=v.unit)
    add_units(SubElement(root, "ssv:Units"), {v.unit for v in parameters}, "ssc:")
    return root


def _add_connectors(parent: Element, variables: Sequence[Variable]) -> None:
    connectors = SubElement(parent, "ssd:Connectors")
    for v in variables:
        SubElement(SubElement(connectors, "ssd:Connector", name=v.name, kind=v.kind), "ssc:Real", unit=v.unit)


def _end(side: str, signal: str) -> dict[str, str]:
    instance, _, port = signal.rpartition(".")
    return ({f"{side}Element": instance} if instance else {}) | {f"{side}Connector": port}


def _annotate_system(system: Element, step: float) -> None:
    """OMSimulator refuses a system that names no master. Ours reads the order of stepping here."""
    notes = SubElement(system, "ssd:Annotations")
    theirs = SubElement(
        SubElement(notes, "ssc:Annotation", type="org.openmodelica"), "oms:Annotations", {"xmlns:oms": OMSIMULATOR}
    )
    master = {
        "description": "oms-ma",
        "stepSize": f"{step:g}",
        "absoluteTolerance": "1e-4",
        "relativeTolerance": "1e-4",
    }
    SubElement(SubElement(theirs, "oms:SimulationInformation"), "oms:FixedStepMaster", master)
    SubElement(SubElement(notes, "ssc:Annotation", type=ANNOTATION), "Master", order="sequential")


def structure(
    name: str,
    models: Mapping[str, Model],
    connections: Connections,
    inputs: Sequence[Variable],
    step: float,
    stop: float,
) -> Element:
    root = Element(
        "ssd:SystemStructureDescription", _NAMESPACES, version="1.0", name=name, generationTool="rep2h-cosim"
    )
    system = SubElement(root, "ssd:System", name="Plant")
    if inputs:
        _add_connectors(system, inputs)
    elements = SubElement(system, "ssd:Elements")
    for instance, model in models.items():
        source = f"resources/{model.name}"
        element = SubElement(
            elements, "ssd:Component", name=instance, source=f"{source}.fmu", type="application/x-fmu-sharedlibrary"
        )
        _add_connectors(element, model.ports)
        if model.count("parameter"):
            SubElement(SubElement(element, "ssd:ParameterBindings"), "ssd:ParameterBinding", source=f"{source}.ssv")
    wires = SubElement(system, "ssd:Connections")
    for start, end in connections:
        SubElement(wires, "ssd:Connection", _end("start", start) | _end("end", end))
    _annotate_system(system, step)
    units = {v.unit for model in models.values() for v in model.of_kind("input", "output")}
    add_units(SubElement(root, "ssd:Units"), units, "ssc:")
    experiment = SubElement(root, "ssd:DefaultExperiment", startTime="0", stopTime=f"{stop:g}")
    # SSP has no place for the master's step. This annotation is where libcosim looks for it.
    note = SubElement(SubElement(experiment, "ssd:Annotations"), "ssc:Annotation", type="com.opensimulationplatform")
    algorithm = SubElement(note, "osp:Algorithm")
    root.set("xmlns:osp", "http://opensimulationplatform.com/SSP/OSPAnnotations")  # libcosim allows it only here
    SubElement(algorithm, "osp:FixedStepAlgorithm", baseStepSize=f"{step:g}")
    return root


def write_package(target: Path, structures: Mapping[str, Element], fmus: Sequence[tuple[Model, Path]]) -> None:
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, root in structures.items():
            archive.writestr(name, _text(root))
        for model, fmu in fmus:
            archive.write(fmu, f"resources/{model.name}.fmu")
            if model.count("parameter"):
                archive.writestr(f"resources/{model.name}.ssv", _text(_parameter_values(model)))
