// Holds the page's state, keeps sliders and boxes in step with it, and fills the panes from the server.
(() => {
  const PLOT = { displayModeBar: false };
  const HEIGHT = 0.75; // Of a figure, against the report, whose page is wider.
  const [LETTER, LINE] = [7, 19]; // Pixels across a letter, and down a line.
  const state = { version: null, settings: {}, pinned: null, result: null, inputs: [] };
  const shown = new Map(); // The value that each component was last given, or gave.
  const askedAt = new Map(); // When each pane that is under way was asked for.
  let study, results, isCompiling;

  const byId = (id) => document.getElementById(id);
  const dashId = (id) => (typeof id === "string" ? id : JSON.stringify(id));

  function give(id, value, more) {
    if (shown.get(dashId(id)) === value && !more) return;
    shown.set(dashId(id), value);
    dash_clientside.set_props(id, { value, ...more });
  }

  // Dash also reports the values that this script gives.
  function* changes() {
    for (const { prop_id, value } of dash_clientside.callback_context.triggered) {
      const id = prop_id.slice(0, prop_id.lastIndexOf("."));
      if (value === undefined || String(shown.get(id) ?? "") === String(value ?? "")) continue;
      shown.set(id, value);
      yield [id.startsWith("{") ? JSON.parse(id) : id, value];
    }
  }

  // Controls

  function slide(at, number) {
    const { stops, log, unit, key } = study.controls[at];
    const scaled = log ? (x) => Math.log(Math.max(x, stops[0])) : (x) => x;
    const gaps = stops.map((stop) => Math.abs(scaled(stop) - scaled(Math.min(number, stops.at(-1)))));
    give({ slider: at }, gaps.indexOf(Math.min(...gaps)));
    byId(dashId({ slider: at }))?.setAttribute("aria-valuetext", `${state.settings[key]} ${unit}`);
  }

  function show(at) {
    const { key, stops } = study.controls[at];
    const setting = state.settings[key];
    if (!stops) return give({ list: at }, setting);
    if (typeof setting === "string") return give({ box: at }, setting);
    const size = Math.abs(setting), short = Number(setting.toPrecision(7));
    give({ box: at }, size >= 1e7 ? short.toExponential().replace("+", "") : String(short));
    slide(at, setting);
  }

  function showRows() {
    const matches = (row) => Object.entries(row).every(([key, setting]) => state.settings[key] === setting);
    study.rows.forEach((rows, at) => {
      const chosen = shown.get(dashId({ rows: at }));
      const found = rows[chosen] && matches(rows[chosen]) ? chosen : rows.findIndex(matches);
      give({ rows: at }, found < 0 ? null : found);
    });
  }

  function set(settings) {
    Object.assign(state.settings, settings);
    study.controls.forEach(({ key }, at) => key in settings && show(at));
    showRows();
    update();
  }

  const starts = () => Object.fromEntries(study.controls.map(({ key, start }) => [key, start]));

  // Panes

  async function paint(name, { html, figures }) {
    const pane = byId(name);
    if (!pane.firstChild) pane.innerHTML = '<div class="text"></div><div class="plots"></div>';
    const [text, plots] = pane.children;
    if (text.written !== html) {
      const before = text.querySelector("details");
      const hadFocus = before?.contains(document.activeElement);
      text.innerHTML = text.written = html; // The server has escaped the study's text.
      const after = text.querySelector("details");
      if (before && after) after.open = before.open;
      if (hadFocus) after?.firstChild.focus();
    }
    while (plots.children.length > figures.length) Plotly.purge(plots.removeChild(plots.lastChild));
    while (plots.children.length < figures.length) plots.appendChild(document.createElement("div"));
    // Drawing takes longer than solving, so a picture below or above the window waits for a pause.
    const isOutOfSight = (plot) => {
      const { top, bottom } = plot.getBoundingClientRect();
      return name === "design" && plot.drawn && (top > innerHeight || bottom < 0);
    };
    [...plots.children].forEach((plot, at) => {
      plot.figure = figures[at];
      plot.classList.toggle("stale", Boolean(isOutOfSight(plot)));
    });
    await Promise.all([...plots.querySelectorAll(":scope > :not(.stale)")].map(draw));
  }

  const nextFrame = () => new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));

  async function drawTheRest() {
    await new Promise((resumed) => setTimeout(resumed)); // A key or a drag comes first.
    const plots = [...document.querySelectorAll("#design:not(.stale) .plots > .stale")];
    const figures = plots.map((plot) => plot.figure);
    await Promise.all(plots.map(draw));
    plots.forEach((plot, at) => plot.figure === figures[at] && plot.classList.remove("stale"));
  }

  function legendRows(data, width) {
    const names = [...new Set(data.filter((trace) => trace.showlegend !== false).map((trace) => trace.name ?? ""))];
    const entry = 50 + LETTER * Math.max(0, ...names.map((name) => name.length));
    return Math.max(Math.ceil(names.length / Math.max(Math.floor((width - 60) / entry), 1)), 1);
  }

  function draw(plot) {
    const width = plot.parentNode.clientWidth, drawn = width + JSON.stringify(plot.figure);
    if (plot.drawn === drawn) return;
    plot.drawn = drawn;
    const { data, layout } = structuredClone(plot.figure); // Plotly writes into what it is given.
    // The report's page is wider: there a title has one line, and a legend few.
    const lines = layout.title.text?.match(new RegExp(`\\S.{0,${Math.floor(width / LETTER)}}(?=\\s|$)|\\S+`, "g")) ?? [];
    const title = { ...layout.title, text: lines.join("<br>"), font: { size: 13 } };
    const margin = { ...layout.margin, t: layout.margin.t - 34 + 22 * lines.length };
    // Bars, and a beam's arrows with their labels, need all their pixels.
    const mayShrink = lines.length && data[0]?.type !== "bar" && (layout.scene || layout.yaxis.visible !== false);
    const usual = mayShrink ? HEIGHT * layout.height : layout.height - 34;
    const height = usual + LINE * (Math.max(lines.length, 1) + legendRows(data, width) - 2);
    // A view of a roof in 3D stays as it was turned.
    const scene = layout.scene && { scene: { ...layout.scene, uirevision: true } };
    return Plotly.react(plot, data, { ...layout, ...scene, width, height, title, margin }, PLOT);
  }

  async function ask(name, body = JSON.stringify(state)) {
    const headers = { "Content-Type": "application/json" };
    askedAt.set(name, performance.now());
    try {
      return await (await fetch(`/pane/${name}`, { method: "POST", headers, body })).json();
    } finally {
      askedAt.delete(name);
    }
  }

  // One request at a time, always for the newest state. The pane is `stale` until it shows that state.
  function keptCurrent(name, question, answered = () => {}) {
    let answers, isBusy;
    return async () => {
      const isCurrent = () => answers === JSON.stringify(question());
      byId(name).classList.toggle("stale", !isCurrent());
      if (isBusy) return;
      isBusy = true;
      try {
        while (!isCurrent()) {
          if (name !== "design") await drawTheRest();
          const body = JSON.stringify(question()), answer = await ask(name, body);
          await paint(name, answer);
          answers = body;
          await nextFrame();
          byId(name).classList.toggle("stale", !isCurrent());
          answered(answer, JSON.parse(body));
        }
      } finally {
        isBusy = false;
        sayIfBusy();
      }
    };
  }

  // The charts follow the design that was last drawn, so that they never hold it up.
  let drawn;
  const chart = keptCurrent("chart", () => ({ ...drawn, result: state.result, inputs: state.inputs }));
  const ranking = keptCurrent("ranking", () => ({ ...drawn, pinned: null, result: state.result }));
  const design = keptCurrent("design", () => ({ ...state, result: null, inputs: [] }), (answer, asked) => {
    drawn = asked;
    if (asked.version !== state.version) return;
    for (const [key, number] of Object.entries(answer.numbers ?? {})) {
      const at = study.controls.findIndex((control) => control.key === key);
      if (at >= 0 && state.settings[key] === asked.settings[key]) slide(at, number);
    }
    if (answer.results?.length && JSON.stringify(answer.results) !== results) {
      results = JSON.stringify(answer.results);
      // An objective may be the very variable that is charted.
      const first = answer.results.find(({ label }) => !state.inputs.includes(label)) ?? answer.results[0];
      if (!answer.results.some(({ value }) => value === state.result)) state.result = first.value;
      give("result", state.result, { options: answer.results });
    }
    chart();
    ranking();
  });

  let optimum; // The settings that the optimum's pane belongs to.

  function update() {
    if (optimum && optimum !== JSON.stringify(state.settings)) clear("optimum");
    clear("download");
    design().then(drawTheRest);
  }

  const clear = (name) => paint(name, { html: "", figures: [] });

  async function optimise() {
    const button = byId("optimise"), version = state.version, before = { ...state.settings };
    if (button.getAttribute("aria-disabled") === "true") return;
    button.setAttribute("aria-disabled", true);
    sayIfBusy();
    try {
      const answer = await ask("optimum");
      if (version !== state.version) return;
      // The optimum is that of the inputs as they were when it was asked for.
      set({ ...before, ...answer.settings });
      optimum = JSON.stringify(state.settings);
      await paint("optimum", { ...answer, html: `<h2>The search</h2>${answer.html}` });
      if (!Object.keys(answer.settings ?? {}).length) byId("optimum").scrollIntoView();
    } finally {
      button.setAttribute("aria-disabled", false);
      sayIfBusy();
    }
  }

  async function download() {
    const { content, filename, ...refusal } = await ask("download");
    if (content) dash_clientside.set_props("file", { data: { content, filename, at: Date.now() } });
    paint("download", refusal);
  }

  function pin(pinned) {
    state.pinned = pinned;
    dash_clientside.set_props("unpin", { hidden: !pinned });
    if (!pinned) byId("pin").focus();
    update();
  }

  // What the server is doing

  function say(text) {
    if (byId("busy").textContent !== text) byId("busy").textContent = text;
  }

  function sayIfBusy() {
    const isOptimising = byId("optimise").getAttribute("aria-disabled") === "true";
    const what = isOptimising ? "Compiling the search" : "Compiling";
    const isSlow = [...askedAt.values()].some((time) => performance.now() - time > 1000);
    if (isCompiling) say(`${what}. The controls stay usable.`);
    else say(isOptimising ? "Optimising." : isSlow ? "Computing." : "");
  }

  async function listen() {
    try {
      const news = await (await fetch("/news")).json();
      if (byId("refusal").written !== news.refusal) byId("refusal").innerHTML = byId("refusal").written = news.refusal;
      if (news.version > listen.version) dash_clientside.set_props("version", { data: (listen.version = news.version) });
      isCompiling = news.compiling;
      sayIfBusy();
    } catch {
      say("sweep explore has stopped. Start it again, and reload this page.");
    }
  }

  const explore = {
    loaded(described) {
      if (!study) setInterval(listen, 400);
      study = described;
      state.version = listen.version = study.version;
      byId("name").textContent = document.title = study.name;
      dash_clientside.set_props("optimise", { hidden: !study.optimises });
      const isKept = state.inputs.length && state.inputs.every((key) => study.firsts.includes(key));
      state.inputs = isKept ? state.inputs : study.inputs;
      [...shown.keys()].filter((id) => id.startsWith("{")).forEach((id) => shown.delete(id));
      give("first", state.inputs[0] ?? null, { options: study.firsts });
      give("second", state.inputs[1] ?? null, { options: study.seconds });
      state.settings = {};
      clear("optimum");
      set(starts());
    },

    moved() {
      for (const [id, value] of changes()) {
        const [[kind, at]] = Object.entries(id);
        if (kind === "rows") {
          if (value !== null) set(study.rows[at][value]);
          continue;
        }
        const { key, stops } = study.controls[at];
        const isPlain = kind === "box" && /^\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,2})?\s*$/i.test(value);
        set({ [key]: kind === "slider" ? stops[value] : isPlain ? Number(value) : value });
      }
    },

    chosen() {
      if (![...changes()].length) return;
      state.result = shown.get("result");
      state.inputs = [shown.get("first"), shown.get("second")].filter(Boolean);
      if (drawn) chart(), ranking();
    },

    pressed() {
      const actions = {
        pin: () => pin({ version: state.version, settings: { ...state.settings } }),
        unpin: () => pin(null),
        reset: () => set(starts()),
        save: download,
        optimise,
      };
      actions[dash_clientside.callback_context.triggered_id]();
    },
  };

  window.dash_clientside = Object.assign(window.dash_clientside ?? {}, { explore });
  addEventListener("resize", () => document.querySelectorAll(".plots > div").forEach(draw));
})();
