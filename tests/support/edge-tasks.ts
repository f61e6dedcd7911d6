/** An origin with lists, nulls and aggregates, and mutations that say more or less of what they did. */

import { createSchema } from 'graphql-yoga';

export const taskTypeDefs = /* GraphQL */ `
  scalar File
  type Task { id: ID!, title: String!, done: Boolean!, votes: Int!, behind: Int! }
  type Project { id: ID!, name: String!, tasks: [Task!]!, taskCount: Int!, progress: Float!, pinned: Task, summary: String! }
  type Label { id: ID!, name: String! }
  type Stats { open: Int! }
  type TaskPage { totalCount: Int!, nodes: [Task!]! }
  type Removal { project: Project }
  type Query {
    tasks(done: Boolean): [Task!]!
    page(first: Int!): TaskPage!
    task(id: ID!): Task
    last: Task
    project(id: ID!): Project
    labels: [Label!]!
    label(id: ID!): Label
    size: Int!
    stats: Stats!
  }
  type Mutation {
    addTask(title: String!, file: File): Task!
    finish(id: ID!): Task
    vote(id: ID!): Task
    take(id: ID!): Task
    drop(id: ID!): Boolean!
    detach(id: ID!): Removal
    ping: String
    forbidden: Task
  }
`;

export function createTasks(size = 3) {
  const make = (id: number, title = `Task ${id}`) => ({ id: String(id), title, done: false, votes: 0 });
  const tasks = Array.from({ length: size }, (_, index) => make(index + 1));
  const labels = [{ id: 'l1', name: 'Home' }];
  let lastId = size;
  const find = (id: string) => tasks.find((task) => task.id === id);
  const take = (id: string) => find(id) && tasks.splice(tasks.indexOf(find(id)), 1)[0];
  const open = () => tasks.filter(({ done }) => !done).length;
  const project = {
    id: 'p1',
    name: 'Move',
    tasks,
    taskCount: () => tasks.length,
    progress: () => 1 - open() / tasks.length,
    pinned: () => tasks.find(({ title }) => title === 'New'),
    summary: () => `${open()} left`,
  };
  const resolvers = {
    Query: {
      tasks: (_, { done }) => tasks.filter((task) => task.done === (done ?? task.done)),
      page: (_, { first }) => ({ totalCount: tasks.length, nodes: tasks.slice(0, first) }),
      task: (_, { id }) => find(id),
      last: () => tasks.at(-1),
      project: () => project,
      labels: () => labels,
      label: () => labels[0],
      size: () => tasks.length,
      stats: () => ({ open: open() }),
    },
    Task: { behind: (task) => tasks.length - 1 - tasks.indexOf(task) },
    Mutation: {
      addTask: (_, { title }) => tasks[tasks.push(make(++lastId, title)) - 1],
      finish: (_, { id }) => Object.assign(find(id), { done: true }),
      vote: (_, { id }) => Object.assign(find(id), { votes: find(id).votes + 1 }),
      take: (_, { id }) => take(id),
      drop: (_, { id }) => Boolean(take(id)),
      detach: (_, { id }) => take(id) && { project },
      ping: () => 'pong',
      forbidden() {
        throw new Error('Not for you.');
      },
    },
  };
  return { schema: createSchema({ typeDefs: taskTypeDefs, resolvers }), tasks };
}
