"""Opens pages in headless Chromium, with no network."""
import html
import json
import os
import re
import subprocess

from servers import tool

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic",
           "--no-first-run", "--no-pings", "--no-proxy-server", "--host-resolver-rules=MAP * ^NOTFOUND"]

# Starting the browser costs far more than a page, so one page holds all the others and reports what they show.
SURVEY = """<!DOCTYPE html><meta charset="utf-8">{frames}<pre id="found"></pre><script>
onload = () => {{
  const found = {{}};
  for (const {{name, contentWindow: page}} of document.querySelectorAll("iframe")) {{
    const plots = {{}};
    for (const chart of Object.values(page.Chart.instances)) {{
      const pixels = chart.ctx.getImageData(0, 0, chart.canvas.width, chart.canvas.height).data;
      plots[chart.canvas.ariaLabel] = {{
        painted: pixels.some(Boolean), top: chart.scales.y.max,
        series: chart.data.datasets.map((set) => [set.label, set.data.map((point) => [point.x, point.y])]),
      }};
    }}
    const main = page.document.querySelector("main");
    found[name] = {{
      plots, title: page.document.title, text: main.textContent, drawn: page.document.body.dataset.drawn,
      tags: [...main.querySelectorAll("*")].map((node) => node.localName), scripts: page.document.scripts.length,
      too_wide: page.document.documentElement.scrollWidth > page.innerWidth,
    }};
  }}
  document.querySelectorAll("iframe").forEach((frame) => frame.remove());
  document.getElementById("found").textContent = JSON.stringify(found);
}};
</script>"""


def chromium(page, *options):
    """Returns what it prints. Anything on the page's console, such as a refused request, fails the test."""
    words = [tool("chromium"), "--headless", "--disable-gpu", *OFFLINE, "--enable-logging=stderr",
             f"--user-data-dir={page.parent / 'profile'}", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
    done = subprocess.run([*words, *options, page.as_uri()], capture_output=True, text=True, timeout=120,
                          env={**os.environ, "HOME": str(page.parent), "DBUS_SYSTEM_BUS_ADDRESS": "disabled:",
                               "DBUS_SESSION_BUS_ADDRESS": "disabled:"})
    assert done.returncode == 0, done.stderr
    assert not [line for line in done.stderr.splitlines() if ":CONSOLE" in line]
    return done.stdout


def survey(pages, folder):
    """`pages` maps a name to a file and a window width."""
    frames = "".join(f'<iframe name="{name}" width="{width}" srcdoc="{html.escape(page.read_text())}"></iframe>'
                     for name, (page, width) in pages.items())
    (folder / "survey.html").write_text(SURVEY.format(frames=frames))
    shown = chromium(folder / "survey.html", "--dump-dom")
    return json.loads(html.unescape(re.search(r'<pre id="found">(.*?)</pre>', shown, re.S)[1]))
