/** Routes by path: `/` and `/trips` are the two lists, and `?launch=` opens a launch beside either. */

import type { ComponentProps, MouseEvent } from 'react';
import { createState, useValue } from './state.js';

const address = createState(location.href);
addEventListener('popstate', () => address.set(location.href));

export function useRoute() {
  const { pathname, searchParams } = new URL(useValue(address));
  return { path: pathname === '/trips' ? pathname : '/', launchId: searchParams.get('launch') ?? undefined };
}

export function Link({ href, ...rest }: ComponentProps<'a'> & { href: string }) {
  function onClick(event: MouseEvent<HTMLAnchorElement>) {
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    if (event.currentTarget.href === location.href) return;
    history.pushState(null, '', href);
    address.set(location.href);
  }
  return <a href={href} onClick={onClick} {...rest} />;
}
