/** A small task app: its server, its screens and its mutations. Little of what a mutation changes is in its answer. */

import { buildSchema, graphql } from 'graphql';
import type { Random } from '../simulation/random.js';

const schema = buildSchema(`
  enum View { OPEN URGENT ARCHIVED }
  type Query {
    tasks(view: View, orderBy: String): [Task!]!
    task(id: ID!): Task
    feed(first: Int!, after: String): TaskConnection!
    slice(offset: Int!, limit: Int!): [Task!]!
    search(text: String!): TaskList!
    projects: [Project!]!
    project(id: ID!): Project!
    stats: Stats!
    next: Task
    openCount: Int!
  }
  type Mutation {
    create(title: String!, project: ID!): Task!
    rename(id: ID!, title: String!): Task
    estimate(id: ID!, points: Int!): Task
    toggle(id: ID!): Task
    move(id: ID!, project: ID!): Task
    promote(id: ID!): Task
    archive(id: ID!): Task
    deleteTask(id: ID!): Task
    finishAll(project: ID!): Boolean!
  }
  type Task { id: ID! title: String! points: Int! done: Boolean! position: Int! project: Project! }
  type Project { id: ID! name: String! tasks: [Task!]! taskCount: Int! points: Int! }
  type Stats { done: Int! points: Int! }
  type TaskList { totalItems: Int! items: [Task!]! }
  type TaskConnection { totalCount: Int! edges: [TaskEdge!]! pageInfo: PageInfo! }
  type TaskEdge { cursor: String! node: Task! }
  type PageInfo { hasNextPage: Boolean! endCursor: String }
`);

const PROJECTS = ['p1', 'p2', 'p3'];
const TITLES = ['Buy milk', 'Call Ana', 'Fix the door', 'Pay rent', 'Walk', 'Write back'];
export const PAGE_SIZE = 3;

export function createServer() {
  const rows = [];
  let count = 0;
  const live = () => rows.filter((task) => !task.archived);
  const find = (id) => rows.find((task) => task.id === id);
  const sum = (tasks) => tasks.reduce((total, { points }) => total + points, 0);
  const edit = (id, change) => find(id) && Object.assign(find(id), change(find(id)));
  const project = (id) => {
    const tasks = () => live().filter((task) => task.in === id);
    return { id, name: id.toUpperCase(), tasks, taskCount: () => tasks().length, points: () => sum(tasks()) };
  };
  function create({ title, project: id }) {
    const task = { id: `t${++count}`, title, points: 1, done: false, archived: false, in: id };
    rows.unshift(
      Object.assign(task, { project: () => project(task.in), position: () => rows.indexOf(task) }),
    );
    return task;
  }
  for (let index = 0; index < 12; index++) create({ title: TITLES[index % 6], project: PROJECTS[index % 3] });

  const views = {
    OPEN: () => live().filter(({ done }) => !done),
    URGENT: () => live().filter(({ points }) => points > 2),
    ARCHIVED: () => rows.filter(({ archived }) => archived),
  };
  const rootValue = {
    tasks({ view, orderBy }) {
      const tasks = (views[view] ?? live)();
      return orderBy ? tasks.toSorted((a, b) => a.title.localeCompare(b.title)) : tasks;
    },
    task: ({ id }) => find(id),
    feed({ first, after }) {
      const start = live().findIndex(({ id }) => id === after) + 1;
      const edges = live()
        .slice(start, start + first)
        .map((node) => ({ cursor: node.id, node }));
      const pageInfo = { hasNextPage: start + first < live().length, endCursor: edges.at(-1)?.cursor };
      return { totalCount: live().length, edges, pageInfo };
    },
    slice: ({ offset, limit }) => live().slice(offset, offset + limit),
    search({ text }) {
      const items = live().filter(({ title }) => title.includes(text));
      return { totalItems: items.length, items };
    },
    projects: () => PROJECTS.map(project),
    project: ({ id }) => project(id),
    stats: () => ({ done: live().filter(({ done }) => done).length, points: sum(live()) }),
    next: () => views.URGENT().find(({ done }) => !done),
    openCount: () => views.OPEN().length,

    create,
    rename: ({ id, title }) => edit(id, () => ({ title })),
    estimate: ({ id, points }) => edit(id, () => ({ points })),
    toggle: ({ id }) => edit(id, ({ done }) => ({ done: !done })),
    move: ({ id, project: to }) => edit(id, () => ({ in: to })),
    promote: ({ id }) => find(id) && rows.unshift(...rows.splice(rows.indexOf(find(id)), 1)) && find(id),
    archive: ({ id }) => edit(id, () => ({ archived: true })),
    deleteTask: ({ id }) => find(id) && rows.splice(rows.indexOf(find(id)), 1)[0],
    finishAll: ({ project: id }) =>
      project(id)
        .tasks()
        .every((task) => Object.assign(task, { done: true })),
  };
  return {
    execute: async ({ query, variables }) =>
      JSON.parse(
        JSON.stringify(await graphql({ schema, rootValue, source: query, variableValues: variables })),
      ),
  };
}

export interface Operation {
  readonly query: string;
  readonly variables?: Record<string, unknown>;
}

export interface Screen extends Operation {
  /** For a paged list: its items, the variables of its next page, and those that give all of it at once. */
  readonly paging?: {
    itemsOf(data): unknown[];
    next(data): Record<string, unknown> | false;
    all(length: number): Record<string, unknown>;
  };
}

const taskId = (random: Random) => `t${1 + random.below(14)}`;
const LIST =
  'query ($view: View, $orderBy: String) { tasks(view: $view, orderBy: $orderBy) { id title done } }';

export const SCREENS: Record<string, (random: Random) => Screen> = {
  list: () => ({ query: LIST }),
  filter: (random) => ({ query: LIST, variables: { view: random.pick(['OPEN', 'URGENT', 'ARCHIVED']) } }),
  sort: () => ({ query: LIST, variables: { orderBy: 'alphabet' } }),
  thin: () => ({ query: '{ tasks(view: OPEN) { title } }' }),
  detail: (random) => ({
    query: 'query ($id: ID!) { task(id: $id) { id title points done position project { id name } } }',
    variables: { id: taskId(random) },
  }),
  board: () => ({ query: '{ projects { id name tasks { id title } } }' }),
  project: (random) => ({
    query: 'query ($id: ID!) { project(id: $id) { id taskCount points } }',
    variables: { id: random.pick(PROJECTS) },
  }),
  counts: () => ({ query: '{ openCount stats { done points } }' }),
  total: () => ({ query: '{ search(text: "a") { totalItems } }' }),
  next: () => ({ query: '{ next { id title } }' }),
  cursor: () => ({
    query: `query ($first: Int = ${PAGE_SIZE}, $after: String) {
      feed(first: $first, after: $after) { totalCount edges { node { id title done } } pageInfo { hasNextPage endCursor } }
    }`,
    paging: {
      itemsOf: ({ feed }) => feed.edges,
      next: ({ feed: { pageInfo } }) => pageInfo.hasNextPage && { after: pageInfo.endCursor },
      all: (first) => ({ first }),
    },
  }),
  offset: () => ({
    query: `query ($offset: Int = 0, $limit: Int = ${PAGE_SIZE}) { slice(offset: $offset, limit: $limit) { id title points } }`,
    paging: {
      itemsOf: ({ slice }) => slice,
      next: ({ slice }) => slice.length % PAGE_SIZE === 0 && { offset: slice.length },
      all: (limit) => ({ limit }),
    },
  }),
};

const call = (text: string) => ({ query: `mutation { ${text} }` });

export const MUTATIONS: Record<string, (random: Random, id?: string) => Operation> = {
  create: (random) =>
    call(`create(title: "${random.pick(TITLES)}", project: "${random.pick(PROJECTS)}") { id title done }`),
  rename: (random, id = taskId(random)) =>
    call(`rename(id: "${id}", title: "${random.pick(TITLES)}") { id title }`),
  estimate: (random, id = taskId(random)) =>
    call(`estimate(id: "${id}", points: ${random.below(6)}) { id points }`),
  toggle: (random, id = taskId(random)) => call(`toggle(id: "${id}") { id done }`),
  move: (random, id = taskId(random)) =>
    call(`move(id: "${id}", project: "${random.pick(PROJECTS)}") { id project { id } }`),
  promote: (random, id = taskId(random)) => call(`promote(id: "${id}") { id position }`),
  archive: (random, id = taskId(random)) => call(`archive(id: "${id}") { id }`),
  delete: (random, id = taskId(random)) => call(`deleteTask(id: "${id}") { id project { id taskCount } }`),
  finishAll: (random) => call(`finishAll(project: "${random.pick(PROJECTS)}")`),
};

export { taskId };
