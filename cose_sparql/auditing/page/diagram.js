{
  const WIDTH = 1080, BOX = { width: 196, height: 42 }, MOST_IN_OVERVIEW = 14, MOST_PER_SIDE = 12;
  const choice = byId("diagram-choice");

  // One arrow for each pair of classes, with its properties by support.
  const pairs = new Map();
  for (const [from, to, name, support] of [...links].sort((a, b) => b[3] - a[3])) {
    const key = `${from} ${to}`;
    if (!pairs.has(key)) pairs.set(key, { from: classes[from], to: classes[to], names: [], support });
    pairs.get(key).names.push(name);
  }
  const arrows = [...pairs.values()];

  function node(one, { x, y }, kind = "") {
    const own = arrows.some((arrow) => arrow.from === one && arrow.to === one);
    const group = svg(
      "g",
      { class: `node ${kind}`, transform: `translate(${x} ${y})`, tabindex: 0, role: "button", "text-anchor": "middle" },
      svg("title", {}, one.iri),
      svg("rect", { x: -BOX.width / 2, y: -BOX.height / 2, rx: 8, ...BOX }),
      svg("text", { class: "name", y: -2 }, one.name.length > 21 ? localName(one) : one.name),
      svg("text", { class: "small", y: 13 }, entities(one.entities[last]) + (own ? ", links to itself" : "")),
    );
    group.onclick = () => draw(one);
    group.onkeydown = (event) => event.key === "Enter" && draw(one);
    return group;
  }

  /** Of a long name, the end: that is where the classes of one family differ. */
  function localName(one) {
    const local = one.iri.split(/[#/:]/).findLast(Boolean) ?? one.iri;
    return local.length > 21 ? `${local.slice(0, 9)}…${local.slice(-11)}` : local;
  }

  function line(arrow, path) {
    const width = Math.min(3, 1 + Math.log10(arrow.support || 1) / 2.5);
    const title = svg("title", {}, `${arrow.from.name} → ${arrow.to.name}: ${arrow.names.join(", ")}`);
    return svg("path", { class: "link", d: path, "stroke-width": width, "marker-end": "url(#tip)" }, title);
  }

  function onBorder(centre, toward) {
    const dx = toward.x - centre.x, dy = toward.y - centre.y;
    const scale = 1 / Math.max(Math.abs(dx) / (BOX.width / 2 + 3), Math.abs(dy) / (BOX.height / 2 + 3));
    return `${centre.x + dx * scale} ${centre.y + dy * scale}`;
  }

  function overview() {
    const left = present.slice(0, MOST_IN_OVERVIEW), ring = left.splice(0, 1);
    const among = new Set([...ring, ...left]);
    const shown = arrows.filter((a) => a.from !== a.to && among.has(a.from) && among.has(a.to));
    while (left.length) {
      // Linked classes become neighbours, which keeps most arrows short.
      const isLinked = (one) => shown.some((a) => [one, ring.at(-1)].every((end) => end === a.from || end === a.to));
      ring.push(...left.splice(Math.max(0, left.findIndex(isLinked)), 1));
    }
    // Rows of two along an ellipse: even steps down, so that no boxes touch.
    const rows = Math.floor(ring.length / 2) + 1, height = rows * 68 + 30;
    const middle = { x: WIDTH / 2, y: height / 2 };
    const places = new Map(ring.map((one, index) => {
      const row = Math.min(index, ring.length - index), side = index === row ? 1 : -1;
      const isAlone = index === 0 || 2 * index === ring.length;
      const reach = isAlone ? 0 : Math.sqrt(Math.max(0.3, 1 - ((2 * row) / (rows - 1) - 1) ** 2));
      return [one, { x: middle.x + side * reach * (WIDTH / 2 - 125), y: 49 + row * 68 }];
    }));
    const lines = shown.map((arrow) => {
      const a = places.get(arrow.from), b = places.get(arrow.to);
      const bend = {
        x: (a.x + b.x) * 0.25 + middle.x * 0.5 + (b.y - a.y) * 0.08,
        y: (a.y + b.y) * 0.25 + middle.y * 0.5 - (b.x - a.x) * 0.08,
      };
      return line(arrow, `M${onBorder(a, bend)} Q${bend.x} ${bend.y} ${onBorder(b, bend)}`);
    });
    const light = (one) => shown.forEach((arrow, index) => {
      const isOwn = arrow.from === one || arrow.to === one;
      lines[index].setAttribute("class", `link ${one ? (isOwn ? "lit" : "dim") : ""}`);
    });
    const nodes = ring.map((one) =>
      Object.assign(node(one, places.get(one)), { onmouseenter: () => light(one), onmouseleave: () => light(null) }));
    const scope = ring.length < present.length ? `The ${ring.length} largest of ${figure(present.length)} classes. ` : "";
    return { height, parts: [...lines, ...nodes], note: `${scope}Choose a class to see its links by name.` };
  }

  function around(centre) {
    const sides = [arrows.filter((a) => a.to === centre && a.from !== centre), arrows.filter((a) => a.from === centre)];
    const height = Math.max(2, ...sides.map((side) => Math.min(side.length, MOST_PER_SIDE))) * 54 + 30;
    const middle = { x: WIDTH / 2, y: height / 2 }, parts = [];
    sides.forEach((side, isOut) => side.slice(0, MOST_PER_SIDE).forEach((arrow, index, shown) => {
      const sign = isOut ? 1 : -1, offset = index - (shown.length - 1) / 2;
      const place = { x: middle.x + sign * (WIDTH / 2 - 110), y: middle.y + offset * 54 };
      const near = middle.x + sign * (BOX.width / 2 + 2), far = place.x - sign * (BOX.width / 2 + 2);
      const points = [
        [near, middle.y + offset * 2.5], [near + sign * 45, middle.y + offset * 2.5],
        [near + sign * 15, place.y], [near + sign * 62, place.y], [far, place.y],
      ];
      const path = isOut
        ? `M${points[0]} C${points.slice(1, 4).join(" ")} L${points[4]}`
        : `M${points[4]} L${points[3]} C${points.slice(0, 3).reverse().join(" ")}`;
      const others = arrow.names.length > 1 ? ` +${arrow.names.length - 1}` : "";
      const label = svg("text", { class: "small", x: far - sign * 12, y: place.y - 6, "text-anchor": isOut ? "end" : "start" },
        cut(arrow.names[0], 28 - others.length) + others, svg("title", {}, arrow.names.join(", ")));
      parts.push(line(arrow, path), label, node(isOut ? arrow.to : arrow.from, place));
    }));
    const [into, out] = sides.map((side) => soMany(side.length, "class", "classes"));
    const scope = sides.some((side) => side.length > MOST_PER_SIDE) ? ` The ${MOST_PER_SIDE} most used on each side are shown.` : "";
    return { height, parts: [...parts, node(centre, middle, "centre")], note: `Linked from ${into}, and to ${out}.${scope}` };
  }

  function draw(centre) {
    const { height, parts, note } = centre ? around(centre) : overview();
    const tip = svg("marker", { id: "tip", viewBox: "0 0 10 10", refX: 9, refY: 5, markerWidth: 10, markerHeight: 10, markerUnits: "userSpaceOnUse", orient: "auto" },
      svg("path", { d: "M0 1 10 5 0 9z" }));
    const canvas = byId("diagram-canvas");
    canvas.replaceChildren(svg("svg", { viewBox: `0 0 ${WIDTH} ${height}`, "aria-label": "Class diagram" }, tip, ...parts));
    canvas.scrollLeft = (canvas.scrollWidth - canvas.clientWidth) / 2;
    byId("diagram-note").textContent = note;
    choice.value = present.indexOf(centre);
  }

  choice.append(html("option", { value: -1 }, "Overview"));
  present.forEach((one, index) => choice.append(html("option", { value: index }, cut(one.name, 60))));
  choice.onchange = () => draw(present[choice.value]);
  draw();
}
