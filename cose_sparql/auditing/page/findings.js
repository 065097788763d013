if (byId("finding-list")) {
  const findings = [...byId("finding-list").children];
  const chips = [...document.querySelectorAll(".chip")];
  const isOn = (chip) => chip.getAttribute("aria-pressed") === "true";
  const refresh = () => {
    const levels = chips.filter(isOn).map((chip) => chip.dataset.level);
    const wanted = byId("finding-search").value.trim().toLowerCase();
    const shown = findings.filter(
      (one) => levels.includes(one.dataset.level) && one.textContent.toLowerCase().includes(wanted),
    );
    showList("finding", shown, (one) => one, 8, "No finding matches.");
  };
  for (const chip of chips) {
    chip.onclick = () => {
      chip.setAttribute("aria-pressed", !isOn(chip));
      refresh();
    };
  }
  byId("finding-search").oninput = refresh;
  refresh();
}
