/** What Cloudflare's network does around a deployed Worker, and local workerd does not. */

let rays = 0;

/** A Worker's `fetch`: it resolves where the origin cannot be reached, and hides `Cache-Tag`. */
export const likeCloudflare =
  (fetch: (request: Request) => Promise<Response>) => async (request: Request) => {
    const answer = await fetch(request).catch(() => new Response('error code: 522', { status: 522 }));
    if (!answer.headers.has('cache-tag')) return answer;
    const response = new Response(answer.body, answer);
    response.headers.delete('cache-tag');
    return response;
  };

/** The headers of a request from an anonymous visitor, as the Worker gets them. */
export const visitor = (number: number) => ({
  'cf-connecting-ip': `192.0.2.${number}`,
  'x-real-ip': `192.0.2.${number}`,
  'x-forwarded-proto': 'https',
  'cf-ray': String(rays++),
  'cf-visitor': '{"scheme":"https"}',
  cookie: `__cf_bm=b${number}; _cfuvid=u${number}; cf_clearance=c${number}; __cflb=l${number}`,
});

/** A Durable Object namespace with jurisdictions, where only an object's first `get` takes a hint. */
export function placed(namespace, places: Map<string, object>, jurisdiction?: string) {
  return {
    jurisdiction: (name: string) => placed(namespace, places, name),
    idFromName: (name: string) => `${jurisdiction ?? ''} ${name}`,
    get(id: string, options?: { locationHint: string }) {
      if (!places.has(id)) places.set(id, { jurisdiction, locationHint: options?.locationHint });
      return namespace.get(namespace.idFromName(id));
    },
  };
}
