{
  function* propertyChanges(one, from, to) {
    for (const property of one.properties) {
      const [old, now] = [at(property, from), at(property, to)];
      const allows = (side) => property.forms[side.form].join(" ");
      const about = `${one.name} ${property.name}`;
      if (old && now && old.form !== now.form) {
        const types = property.conflicts[[old.form, now.form].sort((a, b) => a - b).join(" ")];
        yield ["changed", about, `${allows(old)} → ${allows(now)}`, types.join(", ")];
      } else if (!old !== !now) {
        yield [now ? "added" : "removed", about, allows(now ?? old), entities((now ?? old).support)];
      }
    }
  }

  function* changes(from, to) {
    for (const one of classes) {
      const [old, now] = [one.entities[from], one.entities[to]];
      if (old && now) yield* propertyChanges(one, from, to);
      else if (old || now) yield [now ? "added" : "removed", one.name, "the whole class", entities(old || now)];
    }
  }

  const KINDS = ["removed", "changed", "added"];
  const line = ([kind, about, detail, remark]) => html("div", { class: `change ${kind}` },
    html("span", { class: "badge" }, kind),
    html("span", { class: "message" }, html("div", {}, about), html("div", { class: "muted" }, detail)),
    html("span", { class: "rule" }, remark));

  const refresh = () => {
    const found = [...changes(+byId("from").value, +byId("to").value)];
    const byKind = KINDS.map((kind) => found.filter((change) => change[0] === kind));
    byId("comparison-note").textContent = byKind.map((some, n) => `${figure(some.length)} ${KINDS[n]}`).join(", ");
    showList("comparison", byKind.flat(), line, 8, last ? "These versions have the same shapes." : "There is only one version so far.");
  };
  for (const [id, chosen] of [["from", Math.max(0, last - 1)], ["to", last]]) {
    byId(id).append(...versions.map((version, index) => html("option", { value: index }, version.label)));
    Object.assign(byId(id), { value: chosen, onchange: refresh });
  }
  refresh();
}
