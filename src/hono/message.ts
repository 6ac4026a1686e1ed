export const LEVELS = ["debug", "info", "success", "warning", "error"] as const;

/**
 * How much a message matters.
 * @internal
 */
export type MessageLevel = "debug" | "info" | "success" | "warning" | "error";

/** A message that is shown once. */
export interface Message {
  /** How much it matters. */
  readonly level: MessageLevel;
  /** What it says. */
  readonly text: string;
  /** More CSS classes, beside the level. */
  readonly tags: readonly string[];
  /** Whether the text is HTML, because it came from Hono's `raw` or `html`. */
  readonly safe: boolean;
}
