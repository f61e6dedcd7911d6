/** `gqlbox/subscriptions`: subscriptions over SSE or a WebSocket, held in the page, whose events reach the cache. */

export { overSse } from './sse.js';
export { createSubscriptions } from './subscriptions.js';
export type { SubscribeOptions, Subscriptions, SubscriptionsOptions, Transport } from './types.js';
export { overWebSocket } from './websocket.js';
