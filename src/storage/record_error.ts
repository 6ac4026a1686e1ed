import { PosternError } from "../support/mod.ts";

/**
 * Why a write was refused: the input is not valid, the row is missing, its version is not the
 * expected one, it duplicates another, or another row refers to it.
 * @internal
 */
export type RecordFault = "invalid" | "missing" | "version" | "duplicate" | "referenced";

/**
 * One thing that is wrong with the input.
 * @internal
 */
export interface RecordIssue {
  /** The field, or `null` for the row as a whole. */
  readonly field: string | null;
  /** What is wrong. */
  readonly message: string;
}

/** A write that records refused. Hono's default error handler answers 422, 404 or 409. */
export class RecordError extends PosternError {
  /** The class name, which survives minification. */
  override name = "RecordError";
  /** Why the write was refused. */
  readonly reason: RecordFault;
  /** The HTTP status that it stands for. */
  readonly status: 404 | 409 | 422;
  /** For `"invalid"`: what is wrong. */
  readonly issues: readonly RecordIssue[];

  /** Makes the error. */
  constructor(reason: RecordFault, message: string, issues: readonly RecordIssue[] = []) {
    super(reason === "invalid" ? reason : reason === "missing" ? "not-found" : "conflict", message);
    this.reason = reason;
    this.status = reason === "invalid" ? 422 : reason === "missing" ? 404 : 409;
    this.issues = issues;
  }

  /** The response. Hono looks for this method, as it does on `HTTPException`. */
  getResponse(): Response {
    const { code, reason, issues, status } = this;
    return Response.json({ error: code.replace("-", "_"), reason, issues }, { status });
  }
}
