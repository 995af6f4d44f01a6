// What the pages do without a reload. The server renders every figure; this only puts its HTML in place.
"use strict";
document.documentElement.classList.add("script");

const TYPING_PAUSE_MS = 250;
const NO_ANSWER = "Restock did not answer. Check the connection and try again.";
const each = (selector, action) => document.querySelectorAll(selector).forEach(action);

// Resolves to the answer and its parsed page, or rejects with the reason in words.
async function send(address, body, options = {}) {
  const answer = await fetch(address, { method: "POST", body, ...options }).catch(() => null);
  if (!answer) throw new Error(NO_ANSWER);
  const page = new DOMParser().parseFromString(await answer.text(), "text/html");
  if (!answer.ok) throw new Error(page.getElementById("problem")?.textContent ?? NO_ANSWER);
  return { answer, page };
}

function showError(place, error, classes) {
  const line = Object.assign(document.createElement("p"), { className: classes, textContent: error.message });
  place.replaceChildren(line);
}

each("[data-job]", async (card) => {
  for (;;) {
    const answer = await fetch(`${card.dataset.job}?wait=1`).catch(() => null);
    if (!answer || answer.status === 429 || answer.status >= 500) {
      card.querySelector("small").textContent = NO_ANSWER;
      await new Promise((resume) => setTimeout(resume, 3000));
      continue;
    }
    const job = await answer.json();
    if (!["queued", "running"].includes(job.status)) return location.reload();
    card.querySelector("progress").value = job.progress;
    const left = job.seconds_left > 5 ? `About ${Math.ceil(job.seconds_left / 5) * 5} seconds left` : "";
    card.querySelector("small").textContent = job.status === "queued" ? "Waiting for a worker" : left;
  }
});

each("#drafts", (form) => {
  const inputs = [...form.querySelectorAll("[data-pack]")];
  const unsaved = new Set();
  let timer, saving = Promise.resolve();

  async function save(input) {
    const note = document.getElementById(input.getAttribute("aria-describedby"));
    const body = new URLSearchParams({ [input.name]: input.value, token: form.elements.token?.value ?? "" });
    try {
      if (!input.validity.valid) throw new Error("Give a quantity of 0 or more. 0 drops the line.");
      const { page } = await send(document.getElementById("line-address").value, body, { keepalive: true });
      input.removeAttribute("aria-invalid");
      page.querySelectorAll("[data-live]").forEach((part) => {
        document.getElementById(part.id)?.replaceChildren(...part.childNodes);
      });
    } catch (error) {
      input.setAttribute("aria-invalid", "true");
      showError(note, error, "bad");
    }
  }

  // One at a time, so that the latest quantity is the one that is kept.
  function saveAll() {
    clearTimeout(timer);
    unsaved.forEach((input) => (saving = saving.then(() => save(input))));
    unsaved.clear();
  }

  inputs.forEach((input, index) => {
    input.addEventListener("input", () => {
      unsaved.add(input);
      clearTimeout(timer);
      if (input.value) timer = setTimeout(saveAll, TYPING_PAUSE_MS);
    });
    input.addEventListener("blur", saveAll);
    input.addEventListener("focus", () => input.select());
    input.addEventListener("keydown", (event) => {
      const step = { ArrowUp: 1, ArrowDown: -1 }[event.key];
      if (event.key !== "Enter" && !step) return;
      event.preventDefault();
      if (!step) return (inputs[index + (event.shiftKey ? -1 : 1)] ?? input).focus() ?? saveAll();
      const pack = Number(input.dataset.pack), packs = Number((input.value / pack).toFixed(6));
      const next = step > 0 ? Math.floor(packs) + 1 : Math.max(Math.ceil(packs) - 1, 0);
      input.value = Number((next * pack).toFixed(6));
      input.dispatchEvent(new Event("input"));
    });
  });
});

each(".upload", (form) => {
  const reading = form.querySelector("#reading"), drop = form.querySelector(".drop"), file = form.elements.file;
  let latest = 0;

  async function read(button) {
    if (!form.reportValidity()) return;
    const turn = ++latest, focused = document.activeElement.id;
    reading.setAttribute("aria-busy", "true");
    if (!reading.firstChild) reading.textContent = "Reading the file…";
    try {
      const { answer, page } = await send(form.action, new FormData(form, button));
      if (answer.redirected) return location.assign(answer.url);
      if (turn !== latest) return;
      reading.replaceChildren(...page.getElementById("reading").childNodes);
      document.getElementById(focused)?.focus();
    } catch (error) {
      // The picks stay, so that a failed connection loses nothing.
      const kept = reading.querySelector("section");
      showError(reading, error, "message wrong");
      if (kept) reading.append(kept);
    }
    reading.removeAttribute("aria-busy");
  }

  form.addEventListener("change", ({ target }) => {
    if (target === file) reading.replaceChildren();
    if (file.files.length && !target.matches("[data-wait], #site")) read();
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    read(event.submitter);
  });
  document.addEventListener("dragover", (event) => {
    event.preventDefault();
    drop.classList.add("over");
  });
  document.addEventListener("dragleave", () => drop.classList.remove("over"));
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    drop.classList.remove("over");
    if (event.dataTransfer.files.length !== 1 || file.disabled) return;
    file.files = event.dataTransfer.files;
    file.dispatchEvent(new Event("change", { bubbles: true }));
  });
});

each("[data-fill-from-browser]", (card) => {
  const { time_zone, locale } = card.querySelector("form").elements;
  time_zone.value ||= Intl.DateTimeFormat().resolvedOptions().timeZone;
  locale.value ||= navigator.language.match(/^[a-z]{2,3}(-[A-Z]{2}\b)?/)?.[0] ?? "";
});
each("[data-fill]", (button) =>
  button.addEventListener("click", () => each("[data-due]", (input) => (input.value = input.dataset.due))));
each("[data-print]", (button) => button.addEventListener("click", () => print()));
each("button.danger", (button) =>
  button.addEventListener("click", (event) => confirm(`${button.textContent}?`) || event.preventDefault()));
each(".suppliers [aria-current]", (tab) => {
  const list = tab.parentElement;
  list.scrollTo(tab.offsetLeft - list.clientWidth / 3, tab.offsetTop - list.clientHeight / 2);
});
