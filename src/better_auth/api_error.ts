import type { Fields } from "./peer_types.ts";

const STATUSES = {
  400: "BAD_REQUEST",
  401: "UNAUTHORIZED",
  403: "FORBIDDEN",
  409: "CONFLICT",
} as const;

/** An error that better-auth answers with as if it were its own, which it tells by the name. */
export class ApiError extends Error {
  override name = "APIError";
  readonly status: string;
  readonly statusCode: number;
  readonly body: Fields;
  readonly headers = {};

  constructor(statusCode: keyof typeof STATUSES, code: string, message: string, more?: Fields) {
    super(message);
    this.status = STATUSES[statusCode];
    this.statusCode = statusCode;
    this.body = { code, message, ...more };
  }

  /** For a call of `auth.api` in a route. Hono looks for this method. */
  getResponse(): Response {
    return Response.json(this.body, { status: this.statusCode });
  }
}

/** The status of an error of better-auth's, and undefined for anything else. */
export function statusOf(error: unknown): number | undefined {
  return error instanceof Error && error.name === "APIError"
    ? (error as ApiError).statusCode
    : undefined;
}
