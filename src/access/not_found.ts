import { PosternError, show } from "../support/mod.ts";

export class NotFound extends PosternError {
  /** The HTTP status that it stands for. */
  readonly status = 404;

  constructor(resource: string, id: unknown) {
    super("not-found", `There is no ${resource} ${show(id)}`);
  }

  /** Hono looks for this method, as it does on `HTTPException`. */
  getResponse(): Response {
    const headers = { "cache-control": "no-store" };
    return Response.json({ error: "not_found" }, { status: this.status, headers });
  }
}
