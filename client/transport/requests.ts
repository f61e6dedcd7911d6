/** Remembers what the client's requests were made from. A clone's body is far slower to read, or to send. */

type TextInit = RequestInit & { body: string };

const inits = /* @__PURE__ */ new WeakMap<Request, TextInit>();

export function createRequest(url: string, init: TextInit): Request {
  const request = new Request(url, init);
  inits.set(request, init);
  return request;
}

/** The request is left unread. */
export const bodyOf = async (request: Request): Promise<string> =>
  inits.get(request)?.body ?? request.clone().text();

/** The request is left unread, so that it can be sent again. */
export function copyOf(request: Request, changes?: Omit<RequestInit, 'body'>): Request {
  const init = inits.get(request);
  if (init) return createRequest(request.url, { ...init, headers: request.headers, ...changes });
  return changes ? new Request(request.clone(), changes) : request.clone();
}
