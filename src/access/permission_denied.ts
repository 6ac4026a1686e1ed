import type { Ancestry, DirectoryChange } from "../directory/mod.ts";
import type { Actor, ObjectKey, PermissionEntry, Subject } from "../policy/mod.ts";
import { show } from "../support/mod.ts";

/** The grounds of a {@linkcode PermissionDenied}. */
export interface DenialDetails {
  /** The permission that was refused. */
  readonly permission?: string | undefined;
  /** The field that the write could not set. */
  readonly field?: string | undefined;
  /** The name of the part of the rule that refused. */
  readonly because?: string | undefined;
  /** The lines that its rule logged. */
  readonly log?: readonly string[] | undefined;
}

/**
 * A refusal. `access.assert` throws it, and Hono's default error handler answers 403. Thrown in a
 * rule's callback it means `false`, and its reason joins the rule's log.
 */
export class PermissionDenied extends Error {
  /** The class name, which survives minification. */
  override name = "PermissionDenied";
  /** The HTTP status that it stands for. */
  readonly status = 403;
  /** The permission that was refused, if known. */
  readonly permission: string | undefined;
  /** For a refused write: the restricted field, the id or the parent's field that it could not set. */
  readonly field: string | undefined;
  /** The name that `because` gave the part of the rule that refused, if any did. */
  readonly because: string | undefined;
  /** Why. It can quote the object's fields, so neither `message` nor the response has it. */
  readonly reason: string;
  /** The lines that the rule logged. */
  readonly log: readonly string[];

  /** Makes a refusal with this reason. */
  constructor(reason = "", { permission, field, because, log = [] }: DenialDetails = {}) {
    super(
      `Permission denied${permission ? `: ${permission}` : ""}${
        field ? ` for the field ${show(field)}` : ""
      }`,
    );
    this.field = field;
    this.because = because;
    this.permission = permission;
    this.reason = reason;
    this.log = log;
  }

  /** The 403 response. Hono looks for this method, as it does on `HTTPException`. */
  getResponse(): Response {
    return Response.json(
      { error: "forbidden", permission: this.permission, field: this.field, because: this.because },
      { status: 403, headers: { "cache-control": "no-store" } },
    );
  }
}

/** A write that `authz.as` refused. */
export interface RefusedWrite {
  readonly by: Actor;
  readonly error: PermissionDenied;
  /** What it would have done. */
  readonly change: DirectoryChange | undefined;
  /** The object on which the user lacked something, if that is known. */
  readonly on: ObjectKey | undefined;
  readonly ancestry: Ancestry;
}

/** Hears of an access's calls of `assert`. */
export interface AssertObserver {
  /** An `assert` is waiting for this answer. */
  asserting(answer: Promise<unknown>): void;
  /** `assertCreate`, `assertUpdate` or `assertDelete` has passed. `after` is the object as it would be. */
  writeAllowed(
    entry: PermissionEntry,
    object: Subject,
    after?: Subject,
  ): Promise<unknown> | undefined;
  /** `require` has passed. */
  required(entry: PermissionEntry, object: Subject): Promise<unknown> | undefined;
  /** A write of this object has been refused, whatever was required of it before. */
  writeRefused?(entry: PermissionEntry, object: Subject): void;
  /** An `assert` is about to throw. In a stream, no error handler will hear of it. */
  assertFailed(
    error: PermissionDenied,
    subject: Subject | undefined,
    permission?: string,
  ): Promise<void> | undefined;
}
