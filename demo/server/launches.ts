/** The catalogue of launches, with search and paging. */

import { readFileSync } from 'node:fs';
import { GraphQLError } from 'graphql';

interface Named {
  id: string;
  name: string;
}

export interface Launch {
  id: string;
  mission: string;
  date: string;
  rocketId: string;
  siteId: string;
  pad: string;
  success: boolean;
}

const MAX_PAGE_SIZE = 100;

const data: { rockets: Named[]; sites: Named[]; launches: Launch[] } = JSON.parse(
  readFileSync(new URL('data/launches.json', import.meta.url), 'utf8'),
);
const newestFirst = data.launches.toReversed();

export const findLaunch = (id: string) => newestFirst.find((launch) => launch.id === id);
export const rocketOf = (launch: Launch) => data.rockets.find(({ id }) => id === launch.rocketId);
export const siteOf = (launch: Launch) => data.sites.find(({ id }) => id === launch.siteId);

export function requireLaunch(id: string): Launch {
  const launch = findLaunch(id);
  if (!launch) throw new GraphQLError(`There is no launch ${id}.`);
  return launch;
}

function matches(launch: Launch, search: string): boolean {
  const text = [launch.mission, rocketOf(launch)?.name, siteOf(launch)?.name].join(' ').toLowerCase();
  return search.split(/\s+/).every((word) => text.includes(word.toLowerCase()));
}

/** A cursor is the id of a page's last launch. */
export function pageOfLaunches(args: {
  first: number | null;
  after?: string | null;
  search?: string | null;
}) {
  const { first, after, search } = args;
  if (first === null || first < 1 || first > MAX_PAGE_SIZE)
    throw new GraphQLError(`first must be from 1 to ${MAX_PAGE_SIZE}.`);
  const found = search ? newestFirst.filter((launch) => matches(launch, search)) : newestFirst;
  const start = found.findIndex(({ id }) => id === after) + 1;
  if (after && start === 0) throw new GraphQLError(`The cursor ${after} is not in this list.`);
  const nodes = found.slice(start, start + first);
  return {
    nodes,
    pageInfo: { endCursor: nodes.at(-1)?.id, hasNextPage: start + first < found.length },
    totalCount: found.length,
  };
}
