
// The parts of a page. Strings only ever become text nodes, so no name from a user or a file is read as markup.

const data = JSON.parse(document.getElementById("data").textContent);

/** `kind` is "tag" or "tag.class.class". Children are nodes or strings, in lists or not; false ones are left out. */
function element(kind, ...children) {
  const [tag, ...classes] = kind.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes);
  made.append(...children.flat(Infinity).filter(Boolean));
  return made;
}

function card(title, note, ...content) {
  return element("section.card", element("h2", title), note && element("p.note", note), content);
}

function row(...cards) {
  return cards.some(Boolean) && element("div.row", cards);
}

function nothing(why) {
  return element("p.empty", why);
}

/** Each tile is [name, value, note]. */
function tiles(...all) {
  return element("dl.tiles", all.filter(Boolean).map(([name, value, note]) =>
    element("div.card", element("dt", name), element("dd.value", value), element("dd.note", note))));
}

function warnings(texts) {
  return texts.length > 0 && element("section.card.warnings", element("h2", "Read this first"),
    element("ul", texts.map((text) => element("li", sentence(text)))));
}

/** The last cell of a short row takes up the rest of it. */
function table(heads, rows) {
  const line = (cells) => {
    const made = element("tr", cells.map((cell) => element("td", cell)));
    if (cells.length < heads.length) {
      made.lastChild.colSpan = heads.length - cells.length + 1;
    }
    return made;
  };
  const head = element("thead", element("tr", heads.map((text) => element("th", text))));
  return element("div.scroll", element("table", head, element("tbody", rows.map(line))));
}

function shareBar(share, stderr) {
  if (!known(share)) {
    return missing;
  }
  const fill = element("span.fill");
  fill.style.width = `${100 * Math.min(Math.max(share, 0), 1)}%`;
  return element("span.share", element("span", percent(share), " ", element("span.note", margin(stderr, percent))),
    element("span.track", fill));
}

function swatch(colour, name) {
  const patch = element("span.swatch");
  patch.style.background = colour;
  return [patch, name];
}

/** Plots need their canvases' sizes, so they are drawn once the page is laid out. */
const pendingPlots = [];

function show(title, subtitle, ...parts) {
  document.title = `${title} · flowcensus`;
  const header = element("header", element("h1", title), element("p", subtitle.filter(Boolean).join(" · ")));
  document.querySelector("main").append(header, ...parts.filter(Boolean));
  pendingPlots.forEach((draw) => draw());
  document.body.dataset.drawn = pendingPlots.length;
}
