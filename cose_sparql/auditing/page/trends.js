{
  const WIDTH = 480, HEIGHT = 170, LEFT = 46, TOP = 12, BOTTOM = HEIGHT - 24;
  const short = new Intl.NumberFormat("en", { notation: "compact", maximumFractionDigits: 2 }).format;

  /** The least round number at or above n whose half is whole. */
  function roundUp(n) {
    const unit = 10 ** Math.floor(Math.log10(Math.max(n, 1)));
    return [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10].map((m) => m * unit).find((top) => top >= n && top % 2 === 0);
  }

  function chart(title, key, asBars) {
    const known = versions.map((version, index) => ({ ...version, index })).filter((version) => version[key] !== null);
    if (!known.length) return "";
    const top = roundUp(Math.max(...known.map((version) => version[key])));
    const step = (WIDTH - LEFT) / versions.length;
    const x = (index) => LEFT + step * (index + 0.5), y = (n) => BOTTOM - ((BOTTOM - TOP) * n) / top;
    const parts = [0, top / 2, top].flatMap((n) => [
      svg("line", { class: "grid", x1: LEFT, x2: WIDTH, y1: y(n), y2: y(n) }),
      svg("text", { class: "small", x: LEFT - 6, y: y(n) + 4, "text-anchor": "end" }, short(n)),
    ]);
    parts.push(
      svg("text", { class: "small", x: Math.max(LEFT, x(0) - 14), y: HEIGHT - 6 }, cut(versions[0].label, 30)),
      svg("text", { class: "small", x: Math.min(WIDTH, x(last) + 14), y: HEIGHT - 6, "text-anchor": "end" }, cut(versions[last].label, 30)),
    );
    if (!asBars) parts.push(svg("polyline", { class: "trend", points: known.map((v) => [x(v.index), y(v[key])]).join(" ") }));
    for (const { index, label, [key]: n } of known) {
      const hint = svg("title", {}, `${label}: ${figure(n)}`), width = Math.min(28, step * 0.7);
      parts.push(asBars
        ? svg("rect", { class: "mark", x: x(index) - width / 2, y: y(n), width, height: BOTTOM - y(n), rx: 2 }, hint)
        : svg("circle", { class: "mark", cx: x(index), cy: y(n), r: 3.5 }, hint));
    }
    const label = `${title}: ${known.map((version) => figure(version[key])).join("; ")}`;
    return html("figure", { class: "card" }, html("figcaption", {}, title),
      svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label }, ...parts));
  }

  byId("charts").append(...(last
    ? [chart("Triples", "triples"), chart("Changed triples", "changed", true), chart("Classes", "classes"), chart("Property shapes", "shapes")]
    : [html("p", { class: "empty" }, "Trends start with the second version.")]));
}
