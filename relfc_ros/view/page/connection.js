// The WebSocket to the server. view/requests.py lists what may be sent.
const PATIENCE = 2000; // ms for a frame, after which the page looks stale
const RETRY = 1000; // ms
const GOING_AWAY = 1001; // the code with which the server closes at a proper end
const IN_A_TERMINAL = "To stop robots, run relfc stop in a terminal.";

export class Connection {
  #token; #listener; #socket; #overdue;
  #wasOpen = false;
  #offset = -Infinity; // s: the server's clock less ours, at least

  /** `listener` has onFrame(frame), which may be async, onTrouble(text, isOpen) and onEnd(). */
  constructor(token, listener) {
    this.#token = token;
    this.#listener = listener;
    if (token) this.#connect();
    else queueMicrotask(() => listener.onTrouble("This address lacks its token. Open the whole address that relfc printed.", false));
  }

  /** Nothing is kept for later: a command that cannot go now is dropped. */
  send(action, value = null) {
    if (this.#socket?.readyState !== WebSocket.OPEN) return;
    const made = Number.isFinite(this.#offset) ? performance.now() / 1000 + this.#offset : 0;
    this.#socket.send(JSON.stringify({ action, value, made }));
  }

  #connect() {
    const scheme = location.protocol === "https:" ? "wss" : "ws";
    this.#socket = new WebSocket(`${scheme}://${location.host}/socket?token=${encodeURIComponent(this.#token)}`);
    this.#socket.onopen = () => {
      this.#wasOpen = true;
      this.#offset = -Infinity;
      this.#ask();
    };
    this.#socket.onmessage = (event) => this.#receive(JSON.parse(event.data));
    this.#socket.onclose = ({ code }) => {
      clearTimeout(this.#overdue);
      if (code === GOING_AWAY) return this.#listener.onEnd();
      const cause = this.#wasOpen
        ? "Disconnected. This is the last that was seen."
        : "Refused. Open the address that relfc printed last.";
      this.#listener.onTrouble(`${cause} ${IN_A_TERMINAL}`, false);
      setTimeout(() => this.#connect(), RETRY);
    };
  }

  #ask() {
    if (this.#socket.readyState !== WebSocket.OPEN) return;
    this.send("next");
    clearTimeout(this.#overdue);
    this.#overdue = setTimeout(
      () => this.#listener.onTrouble(`No answer from relfc, so all this is old. ${IN_A_TERMINAL}`, true), PATIENCE);
  }

  async #receive({ now, frame }) {
    clearTimeout(this.#overdue);
    const began = performance.now();
    this.#offset = Math.max(this.#offset - 0.001, now - began / 1000); // it sinks, as the clocks may drift
    try {
      await this.#listener.onFrame(frame);
    } finally { // rest for as long as the drawing took, so that keys are always heard
      setTimeout(() => this.#ask(), document.hidden ? RETRY : performance.now() - began);
    }
  }
}
