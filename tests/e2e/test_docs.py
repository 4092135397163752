"""The manual says what the program does."""
import re

import pytest
import yaml

from help_text import FLAG, commands, flags_of, help_of
from program import SOURCE, flowcensus

MANUAL = sorted((SOURCE / "docs").glob("*.md"))
PAGES = [SOURCE / "README.md", SOURCE / "CONTRIBUTING.md", *MANUAL]
EXAMPLES = [*sorted((SOURCE / "config").glob("*.yaml")), SOURCE / "config/service/flowcensus.yaml"]


def flattened(tree, prefix=""):
    flat = {}
    for name, value in tree.items():
        flat |= flattened(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
    return flat


def settings(*words):
    """Dotted keys and their values, as text."""
    return flattened(yaml.load(flowcensus("run", "--check", *words).stdout, yaml.BaseLoader))


def blocks_of(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def invocations(text):
    """Each `flowcensus COMMAND ...` in `text`, up to the end of that shell command or to its EAL arguments."""
    pattern = rf"\bflowcensus ({'|'.join(commands())})\b((?:(?! -- | #)[^\n`|;&()])*)"
    return re.findall(pattern, text.replace("\\\n", " "))


def test_the_reference_has_every_key_with_its_default_and_no_other():
    rows = re.findall(r"^\| `([\w.]+)` \| (.*?) \|", (SOURCE / "docs/configuration.md").read_text(), re.MULTILINE)
    shown = {key: "none" if value == "" else f"`{value}`" for key, value in settings().items()}
    assert rows == list((shown | {"name": "the host's name"}).items())


def test_every_dotted_key_in_the_manual_exists():
    keys = settings()
    sections = {key.partition(".")[0] for key in keys if "." in key}
    known = set(keys) | {key.rpartition(".")[0] for key in keys}
    file_name = r"\.(yaml|yml|csv|json|md|html|[ch]pp|gz|js)$"
    for page in PAGES:
        named = re.findall(rf"(?:`|--set '?)((?:{'|'.join(sections)})\.[a-z_.]*[a-z])[`=:]", page.read_text())
        if page.name == "file-format.md":  # A bin's summary has a "sampling" section of its own.
            named = [key for key in named if not key.startswith("sampling.")]
        assert {key for key in named if not re.search(file_name, key)} <= known, page.name


def test_every_yaml_block_loads(tmp_path):
    blocks = [block for page in PAGES for block in blocks_of(page, "ya?ml")]
    ours = [block for block in blocks if not re.search(r"^(scrape_configs|rule_files|groups):", block, re.MULTILINE)]
    assert ours
    for block in ours:
        (tmp_path / "block.yaml").write_text(block)
        assert flowcensus("run", "--check", "-c", tmp_path / "block.yaml").stderr == "", block


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_examples_load_measure_udp_and_audit_when_they_sample_packets(example):
    loaded = settings("-c", example)
    assert (loaded["sampling.udp"] == "true") == (example.name != "paper-router.yaml")
    assert float(loaded["sampling.p_p"]) == 1 or float(loaded["sampling.audit"]) > 0


def test_every_flag_in_the_manual_the_examples_and_the_help_exists():
    texts = {str(path.relative_to(SOURCE)): path.read_text() for path in PAGES + EXAMPLES}
    texts |= {f"{command} --help": help_of(command) for command in commands()}
    used = {
        (place, command, flag)
        for place, text in texts.items()
        for command, rest in invocations(text)
        for flag in re.findall(FLAG, rest)
    }
    assert len(used) > 20
    assert [(place, command, flag) for place, command, flag in used if flag not in flags_of(command)] == []


def test_every_help_has_an_example():
    assert {"run", "estimate", "synth"} <= set(commands())
    assert "\nExamples:\n  flowcensus " in help_of()
    for command in commands():
        assert f"flowcensus {command}" in help_of(command).partition("\nExamples:\n")[2], command


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", re.sub(r"(?ms)^```.*?^```", "", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_relative_links_resolve(page):
    prose = re.sub(r"(?ms)^```.*?^```|`[^`\n]*`", "", page.read_text())
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors_of(target), link


def test_the_readme_links_to_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in MANUAL if f"(docs/{page.name}" not in readme] == []
