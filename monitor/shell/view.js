// Shows HTML from the server, and reports links and buttons back to it.

const LOST_AFTER_MS = 7000
const DRAG_PX = 8

let heardAt = Date.now()
let pressedAt = 0

// Timers stand still while a phone sleeps, so this compares clocks, and looks again on waking.
function watch() {
  document.documentElement.classList.toggle("lost", Date.now() - heardAt > LOST_AFTER_MS)
}
setInterval(watch, 250)
document.addEventListener("visibilitychange", watch)

export default function ({ data, parentElement, setTriggerValue }) {
  const view = parentElement.querySelector(".ww") ?? mount(parentElement)
  view.report = (event) => setTriggerValue("event", event)
  // Nothing moves under a finger.
  if (Date.now() - pressedAt > 1500 && view.shown !== data.html) {
    const wanted = document.createElement("template")
    wanted.innerHTML = view.shown = data.html
    mend(view, wanted.content)
    reveal(view)
  }
  // Only the part that carries the server's time changes at every refresh.
  if (data.t && data.t !== view.t) {
    view.t = data.t
    heardAt = Date.now()
    watch()
    // Streamlit records each run here, and the browser would keep all of them for days.
    performance.clearMarks()
    performance.clearMeasures()
  }
}

// Changes only what differs, which keeps focus, scrolling, selected text and open explanations.
function mend(parent, wanted) {
  const key = (node) => node.dataset?.key
  const keyed = new Map([...parent.children].filter(key).map((node) => [key(node), node]))
  let next = parent.firstChild
  for (const model of [...wanted.childNodes]) {
    const alike = next?.nodeName === model.nodeName && !key(next)
    const node = (key(model) ? keyed.get(key(model)) : alike && next) || model
    if (node === next) next = next.nextSibling
    else parent.insertBefore(node, next)
    if (node.isEqualNode(model)) continue
    if (node.nodeType !== Node.ELEMENT_NODE) {
      node.nodeValue = model.nodeValue
      continue
    }
    for (const name of node.getAttributeNames()) {
      if (name !== "open" && !model.hasAttribute(name)) node.removeAttribute(name)
    }
    for (const { name, value } of model.attributes) {
      if (node.getAttribute(name) !== value) node.setAttribute(name, value)
    }
    mend(node, model)
  }
  while (next) {
    const unwanted = next
    next = next.nextSibling
    unwanted.remove()
  }
}

// Scrolls to what a click has just brought up, but leaves a newly opened page at its top.
function reveal(view) {
  const part = view.querySelector("[data-reveal]")
  const mark = part?.dataset.reveal ?? null
  if (view.revealed !== undefined && view.revealed !== mark) {
    part?.scrollIntoView({ block: "nearest", behavior: "smooth" })
  }
  view.revealed = mark
}

function mount(parent) {
  const view = parent.appendChild(document.createElement("div"))
  view.className = "ww"
  view.addEventListener("pointerdown", (event) => {
    pressedAt = Date.now()
    const axis = event.target.closest("[data-from]")
    if (axis && event.button === 0) pick(view, axis, event)
  })
  for (const type of ["pointerup", "pointercancel"]) {
    view.addEventListener(type, () => (pressedAt = 0))
  }
  view.addEventListener("click", (event) => {
    const target = event.target.closest("a[href]:not([target]), [data-act]")
    if (!target || event.ctrlKey || event.metaKey || event.shiftKey) return
    event.preventDefault()
    view.report(target.dataset.act ? { ...target.dataset } : { link: target.getAttribute("href") })
  })
  return view
}

// On an axis of time, a tap picks a moment and a drag zooms.
function pick(view, axis, down) {
  const box = axis.getBoundingClientRect()
  const [from, to] = [Number(axis.dataset.from), Number(axis.dataset.to)]
  const share = (event) => Math.min(1, Math.max(0, (event.clientX - box.left) / box.width))
  const ends = (event) => [share(down), share(event)].sort((a, b) => a - b)
  const time = (at) => Math.round(from + at * (to - from))
  const done = new AbortController()
  const on = (type, handle) => window.addEventListener(type, handle, { signal: done.signal })
  const finish = () => {
    done.abort()
    pressedAt = 0
    axis.classList.remove("dragged")
  }
  on("pointermove", (event) => {
    const [left, right] = ends(event)
    pressedAt = Date.now()
    axis.classList.add("dragged")
    view.style.setProperty("--drag-left", `${100 * left}%`)
    view.style.setProperty("--drag-width", `${100 * (right - left)}%`)
  })
  on("pointercancel", finish)
  on("pointerup", (event) => {
    finish()
    const [left, right] = ends(event)
    const link = new URL(axis.dataset.link, location.href)
    if ((right - left) * box.width < DRAG_PX) {
      link.searchParams.set("t", time(left))
    } else {
      link.searchParams.delete("last")
      link.searchParams.set("from", time(left))
      link.searchParams.set("to", time(right))
    }
    view.report({ link: link.pathname + link.search })
  })
}
