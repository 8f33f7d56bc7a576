"""The pictures and outputs that the manual shows."""

import re

OUTPUT = re.compile(r"(?<=prints this:\n\n```text\n)(.*?)(?=```)", re.DOTALL)
