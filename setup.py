"""All else is in pyproject.toml, which cannot both find packages and place configs/ inside one, for `validate`."""

from setuptools import find_namespace_packages, setup

found = find_namespace_packages(include=["fmus*", "schedulers*", "orchestrator*"], exclude=["*.__pycache__"])
setup(packages=[*found, "orchestrator.configs"], package_dir={"orchestrator.configs": "configs"})
