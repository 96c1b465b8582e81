"""Print each declared lower bound as an exact requirement, for `make oldest`."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for extra in (None, "postgres", "tables", "plots", "web", "letters", "cluster"):
    for requirement in extras[extra] if extra else project["dependencies"]:
        if not requirement.startswith(project["name"]):
            name, bound = requirement.split(">=")
            print(f"{name}=={bound}")
