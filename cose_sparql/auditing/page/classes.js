{
  const matches = (one, wanted) => `${one.name} ${one.iri}`.toLowerCase().includes(wanted);
  const current = (one) => one.properties.filter((property) => at(property, last));

  /** Rounding never turns "nearly all" into 100%, or "a few" into 0%. */
  function percent(share) {
    if (share > 0.999 && share < 1) return ">99.9%";
    return share < 0.001 ? "<0.1%" : `${+(100 * share).toFixed(1)}%`;
  }

  function row(property, total, wanted) {
    const { form, support } = at(property, last), [cardinality, values] = property.forms[form];
    const fill = html("span");
    fill.style.width = `${(100 * support) / total}%`;
    const coverage = html("div", { class: "coverage", title: `${figure(support)} of ${entities(total)}` },
      html("span", { class: "bar" }, fill), html("span", {}, percent(support / total)));
    return html("tr", { class: wanted && matches(property, wanted) ? "match" : "" },
      html("td", { title: property.iri }, property.name), html("td", {}, coverage),
      html("td", {}, cardinality), html("td", { class: "muted" }, values));
  }

  function sparkline(values) {
    const most = Math.max(...values);
    const points = values.map((n, index) => [2 + (76 * index) / last, 20 - (18 * n) / most]);
    return svg("svg", { class: "spark", viewBox: "0 0 80 22" },
      svg("title", {}, `Entities by version: ${values.map(figure).join("; ")}`),
      svg("polyline", { class: "trend", points: points.join(" ") }));
  }

  function entry(one, wanted, isOpen) {
    const total = one.entities[last];
    const properties = current(one).sort((a, b) => at(b, last).support - at(a, last).support);
    const details = html("details", { class: "class" }, html("summary", {},
      html("span", { class: "message" }, one.name), last ? sparkline(one.entities) : "",
      html("span", { class: "count muted" }, entities(total))));
    // Tables are built when they are opened, so that 500 classes cost no more than a few.
    const build = () => details.children.length === 1 && details.append(html("div", { class: "inside" },
      html("code", { class: "muted" }, one.iri),
      html("table", {},
        html("thead", {}, html("tr", {}, ...["Property", "Coverage", "Count", "Values"].map((title) => html("th", {}, title)))),
        html("tbody", {}, ...properties.map((property) => row(property, total, wanted))))));
    details.ontoggle = build;
    details.open = isOpen;
    if (isOpen) build();
    return details;
  }

  const refresh = () => {
    const wanted = byId("class-search").value.trim().toLowerCase();
    const named = new Set(present.filter((one) => matches(one, wanted)));
    const shown = [...named, ...present.filter((one) => !named.has(one) && current(one).some((p) => matches(p, wanted)))];
    showList("class", shown, (one) => entry(one, wanted, one === shown[0] && Boolean(wanted || current(one).length <= 12)), 12, "No class or property matches.");
  };
  byId("class-search").oninput = refresh;
  refresh();
}
