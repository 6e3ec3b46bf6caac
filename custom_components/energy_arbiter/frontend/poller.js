/** @import { Context, TextKey } from "./types.js" */

/**
 * Keeps the answer to one command up to date for an element that renders with each cycle.
 * @template Answer
 */
export class Poller {
  /** @type {Answer | undefined} */
  answer;
  /** @type {string | undefined} */
  #errorCode;
  #askedAtMs = Number.NEGATIVE_INFINITY;
  #isAsking = false;
  /** @type {Context | undefined} */
  #context;
  #host;
  #command;
  #everyMs;

  /**
   * @param {import("lit").ReactiveControllerHost} host
   * @param {string} command
   * @param {number} everyMs
   */
  constructor(host, command, everyMs) {
    this.#host = host;
    this.#command = command;
    this.#everyMs = everyMs;
  }

  /** The text for an empty place. @type {(ifAnswered: TextKey) => TextKey} */
  whyEmpty(ifAnswered) {
    if (this.#errorCode === "no_recorder") return "no_recorder";
    return this.answer ? ifAnswered : this.#errorCode ? "no_connection" : "loading";
  }

  /** Has the next `keep` ask again. */
  expire() {
    this.#askedAtMs = Number.NEGATIVE_INFINITY;
  }

  /** @param {Context} context */
  async keep(context) {
    const entryId = context.site.entry_id;
    if (entryId !== this.#context?.site.entry_id) this.answer = this.#errorCode = undefined;
    if (entryId !== this.#context?.site.entry_id || context.say !== this.#context?.say) this.expire();
    this.#context = context;
    if (this.#isAsking || performance.now() - this.#askedAtMs < this.#everyMs) return;
    this.#askedAtMs = performance.now();
    this.#isAsking = true;
    try {
      const answer = await context.ask(this.#command);
      if (entryId === this.#context.site.entry_id) [this.answer, this.#errorCode] = [answer, undefined];
    } catch (error) {
      this.#errorCode = /** @type {{ code?: string }} */ (error).code ?? "no_connection";
    }
    this.#isAsking = false;
    this.#host.requestUpdate();
  }
}
