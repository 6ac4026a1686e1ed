// What the pages and the API accept. Who may set which field is in the policy.
import { z } from "zod";

export const nameInput = z.string().trim().min(1).max(120).normalize();
export const projectInput = z.object({
  name: nameInput,
  budget: z.int().min(0).nullish(),
  private: z.boolean().optional(),
});
export const projectChanges = projectInput.extend({ orgId: z.string() }).partial();
export const taskInput = z.object({ title: nameInput, assigneeId: z.string().nullish() });
export const taskChanges = taskInput.extend({ done: z.boolean(), projectId: z.string() }).partial();
