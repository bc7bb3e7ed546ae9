// Unpacks the figures, and shows the chosen scenario.

const NOTE_COLOURS = ["#1f4679", "#5b8fcb", "#d9a441", "#2a9189", "#83609f", "#c4684a", "#9db8d9", "#7a8a4a"];
const USE_COLOURS = ["#8b95a3", "#2a9189", "#2f5f9e", "#83609f", "#d9a441", "#c4684a"];
const MOST_BARS = 48;

const current = () => data.scenarios[byId("scenario").selectedIndex];
const chooseDate = (place) => showDate(current(), place);

function showNotes(scenario) {
  const names = say(
    ["Balance", "Interest", "Principal", "Residual", "Loss", "Outstanding", "Unpaid interest"],
    ["期初余额", "利息", "本金", "剩余收益", "损失", "未偿本金", "未付利息"],
  );
  const always = [0, 1, 2, 4];
  const shown = [...names.keys()].filter((column) => always.includes(column) || scenario.notes.some((note) => note.amounts[column]));
  const rows = scenario.notes.map(({ amounts, wal, retired }, place) => {
    const cells = shown.map((column) => element("span", { class: column > 3 && amounts[column] ? "bad" : "" }, money(amounts[column])));
    return tableRow("td", [data.notes[place], ...cells, wal ?? "–", retired ?? "–"], 1);
  });
  const last = say(["Life (years)", "Retired"], ["加权平均期限（年）", "清偿日"]);
  fillTable("notes", [say("Note", "证券"), ...shown.map((column) => names[column]), ...last], 1, rows);
}

function showBasis({ file, thenProjected, dates, paymentDates, projectedFrom, cash, warnings }) {
  let source = say("Projected collections. ", "回收款为预测值。");
  if (thenProjected) source = say(`Collections from ${file}, then projected. `, `回收款取自 ${file}，其后为预测值。`);
  else if (file) source = say(`Collections from ${file}. `, `回收款取自 ${file}。`);
  const span = say(`Payment dates: ${paymentDates}, to ${dates.at(-1)}. `, `共${paymentDates}个支付日，至${dates.at(-1)}止。`);
  const holidays = say(`Dates from ${projectedFrom} rest on projected holidays.`, `${projectedFrom}起的支付日按推算的节假日确定。`);
  byId("basis").textContent = source + span + (projectedFrom ? holidays : "");
  const [opening, received, paid, left] = [cash.opening, cash.in, cash.out, cash.closing].map(money);
  byId("cash").textContent = say(
    `Cash: ${opening} opening + ${received} in = ${paid} out + ${left} left. Checked on every date.`,
    `现金勾稽：期初 ${opening} + 流入 ${received} = 流出 ${paid} + 期末 ${left}，已逐日核对。`,
  );
  const notice = ([code, text]) => element("p", { class: "notice" }, element("b", {}, `${say("Warning", "警告")} [${code}] `), text);
  byId("warnings").replaceChildren(...warnings.map(notice));
}

function drawBalances({ dates, balances, pool }) {
  const series = data.notes.map((name, note) => ({ name, values: balances[note], colour: NOTE_COLOURS[note % NOTE_COLOURS.length], style: "area" }));
  // The most junior note lies at the bottom, as in a picture of the capital structure.
  series.reverse();
  if (pool.some(Boolean)) series.push({ name: say("Pool", "资产池"), values: pool, colour: "#1c2633", style: "dashed" });
  drawChart(byId("balances"), dates, series, "money", chooseDate);
}

function drawUses({ dates, uses }) {
  const byYear = dates.length > MOST_BARS;
  const periodOf = (date) => (byYear ? date.slice(0, 4) : date);
  const periods = [...new Set(dates.map(periodOf))];
  const totals = (paid) => periods.map((period) => sum(paid.filter((_, place) => periodOf(dates[place]) === period)));
  const series = data.uses.map((name, use) => ({ name, values: totals(uses[use]), colour: USE_COLOURS[use], style: "bar" }));
  const choose = (place) => chooseDate(dates.map(periodOf).indexOf(periods[place]));
  byId("uses-period").textContent = byYear ? say("by year", "按年") : say("by payment date", "按支付日");
  drawChart(byId("uses"), periods, series.filter((one) => one.values.some(Boolean)), "money", choose);
}

function drawCharts(scenario) {
  drawBalances(scenario);
  drawUses(scenario);
  document.querySelectorAll(".trigger").forEach((holder, place) => {
    const series = [
      { name: say("Figure", "指标值"), values: scenario.probes[2 * place], colour: "#1f4679", style: "line" },
      { name: say("Threshold", "阈值"), values: scenario.probes[2 * place + 1], colour: "#b3261e", style: "dashed" },
    ];
    drawChart(holder, scenario.dates, series, data.triggers[place], chooseDate, 170);
  });
}

function showEvents({ events }) {
  const none = element("tr", {}, element("td", { colspan: 4 }, say("No event trips in this scenario.", "本情景下未触发任何事件。")));
  const rows = events.map((event) => tableRow("td", event, 4));
  fillTable("events", say(["Date", "Event", "State", "Why"], ["日期", "事件", "状态", "原因"]), 4, rows.length ? rows : [none]);
  byId("events").tHead.hidden = !rows.length;
}

function showAssumptions({ assumptions }) {
  const rows = [...document.querySelectorAll("#assumptions tbody tr")];
  for (const row of rows) row.hidden = !assumptions.includes(Number(row.dataset.start));
  document.querySelector("#assumptions table").hidden = !assumptions.length;
  byId("assumed").textContent = say(
    `Statements marked “assumed” on which this scenario rests: ${assumptions.length}.`,
    `本情景依赖模型中标记为 assumed 的${assumptions.length}项假设。`,
  );
}

function showScenario() {
  const scenario = current();
  const date = byId("date").value;
  for (const label of document.querySelectorAll(".scenario-name")) label.textContent = say("Scenario ", "情景 ") + scenario.name;
  for (const show of [showNotes, showBasis, drawCharts, showEvents, showAssumptions]) show(scenario);
  byId("date").replaceChildren(...scenario.dates.map((one) => element("option", {}, one)));
  // Staying on the same date lets a reader compare scenarios.
  const firstPayment = Math.min(scenario.dates.length - scenario.paymentDates, scenario.dates.length - 1);
  chooseDate(scenario.dates.includes(date) ? scenario.dates.indexOf(date) : firstPayment);
}

async function start() {
  const packed = Uint8Array.from(atob(byId("data").textContent), (character) => character.charCodeAt(0));
  data = await new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  byId("scenario").onchange = showScenario;
  byId("date").onchange = () => chooseDate(byId("date").selectedIndex);
  byId("earlier").onclick = () => chooseDate(byId("date").selectedIndex - 1);
  byId("later").onclick = () => chooseDate(byId("date").selectedIndex + 1);
  addEventListener("resize", () => drawCharts(current()));
  showScenario();
  byId("waiting").remove();
}

start();
