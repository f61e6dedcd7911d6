/** All that a page may import from the core: constants and types, and no logic. */

export type * from './events.js';
export * from './hints.js';
export * from './messages.js';
export type * from './updates.js';
