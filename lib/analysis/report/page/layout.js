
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

function folded(title, ...content) {
  return element("details.card", element("summary", title), content);
}

function figure(title, content) {
  return element("figure", element("h3", title), content);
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

function adviceCard({advice}) {
  return advice && card("Which settings to take", "", element("p", sentence(advice)));
}

/** The last cell of a short row takes up the rest of it. On a narrow screen, each row of a wide table is a block. */
function table(heads, rows) {
  const line = (cells) => {
    const made = element("tr", cells.map((cell) => element("td", cell)));
    [...made.children].forEach((cell, i) => { cell.dataset.head = heads[i]; });
    if (cells.length < heads.length) {
      made.lastChild.colSpan = heads.length - cells.length + 1;
    }
    return made;
  };
  const head = element("thead", element("tr", heads.map((text) => element("th", text))));
  return element("div.scroll", element(heads.length > 4 ? "table.wide" : "table", head, element("tbody", rows.map(line))));
}

/** The figure `key` of `of`, with its 95% interval. */
function withMargin(of, key, format) {
  return [format(of[key]), " ", element("span.note.margin", margin(of[`${key}_stderr`], format))];
}

/** `parts` are [share, colour]. */
function stackedBar(parts) {
  return element("span.track", parts.map(([share, colour]) => {
    const fill = element("span");
    Object.assign(fill.style, {width: `${100 * Math.min(Math.max(share, 0), 1)}%`, background: colour});
    return fill;
  }));
}

function shareBar(share, stderr) {
  return !known(share) ? missing : element("span.share",
    element("span", withMargin({share, share_stderr: stderr}, "share", percent)), stackedBar([[share, "var(--main)"]]));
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
  const header = element("header", element("h1", title),
    element("p", subtitle.filter(Boolean).map((part, i) => [i > 0 && " · ", part])));
  document.querySelector("main").append(header, ...parts.filter(Boolean));
  pendingPlots.forEach((draw) => draw());
  document.body.dataset.drawn = pendingPlots.length;
}
