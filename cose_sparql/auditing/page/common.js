"use strict";
// Text from the data reaches the page only as text nodes and attribute values.
const byId = (id) => document.getElementById(id);
const { versions, classes, links } = JSON.parse(byId("history").textContent);
const last = versions.length - 1;
const present = classes
  .filter((one) => one.entities[last])
  .sort((a, b) => b.entities[last] - a.entities[last]);

const figure = (n) => n.toLocaleString("en");
const soMany = (n, one, many) => `${figure(n)} ${n === 1 ? one : many}`;
const entities = (n) => soMany(n, "entity", "entities");
const cut = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}
const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** A property's form and support in a version, or null where it is absent. */
function at(property, version) {
  const step = property.steps.findLast(([since]) => since <= version);
  return step && step[1] >= 0 ? { form: step[1], support: step[2] } : null;
}

/** Fill a list with its first items, and offer the others. */
function showList(name, items, render, first, whenEmpty) {
  const list = byId(`${name}-list`), more = byId(`${name}-more`);
  const show = (count) => {
    list.append(...items.slice(list.children.length, count).map(render));
    const button = html("button", { type: "button" }, `Show more (${figure(items.length - count)} left)`);
    button.onclick = () => show(count + 100);
    more.replaceChildren(count < items.length ? button : items.length ? "" : whenEmpty);
  };
  list.replaceChildren();
  show(first);
}
