/** All that a page may import from the core: constants, types, and the readers of streamed answers. */

export * from './added-aliases.js';
export type * from './events.js';
export * from './fetch-policies.js';
export * from './hints.js';
export * from './incremental.js';
export type * from './log.js';
export * from './login.js';
export * from './marked-numbers.js';
export * from './messages.js';
export type * from './outbox.js';
export * from './parts.js';
export * from './relay.js';
export * from './temp-ids.js';
export * from './updates.js';
export * from './upload-form.js';
export * from './versions.js';
export * from './watches.js';
