/** The schema and the operations that every cache is given. */

export const SDL = `
  interface Node { id: ID! }
  type Query {
    node(id: ID!): Node, feed(channel: Int!, size: Int!): FeedConnection!, user(id: ID!): User, me: User
    rows(list: Int!, size: Int!): [Row!]!
  }
  type Row { id: ID!, text: String!, likes: Int! }
  type Mutation { follow(id: ID!, followers: Int!): User }
  type FeedConnection { totalCount: Int!, edges: [FeedEdge!]!, pageInfo: PageInfo! }
  type FeedEdge { cursor: String!, node: FeedItem! }
  type PageInfo { hasNextPage: Boolean!, endCursor: String }
  union FeedItem = Post | Photo
  type Post implements Node {
    id: ID!, title: String!, summary: String!, likes: Int!, pinned: Boolean!, createdAt: String!
    tags: [String!]!, author: User!
  }
  type Photo implements Node {
    id: ID!, caption: String!, url: String!, width: Int!, height: Int!, likes: Int!, createdAt: String!
    author: User!
  }
  type User implements Node { id: ID!, name: String!, avatar: String!, followers: Int! }
`;

/** `Keyed` operations select `id` and `__typename` on every entity; `Bare` ones select neither. */
export type Style = 'Keyed' | 'Bare';
export const STYLES: Style[] = ['Keyed', 'Bare'];

function operations(style: Style) {
  const key = style === 'Keyed' ? '__typename id' : '';
  const author = `author { ${key} name avatar followers }`;
  return {
    [`Feed${style}Query`]: `query Feed${style}Query($channel: Int!, $size: Int!) {
      feed(channel: $channel, size: $size) {
        totalCount
        edges { cursor node {
          ${style === 'Keyed' ? '__typename' : ''}
          ... on Post { ${key} title summary likes pinned createdAt tags ${author} }
          ... on Photo { ${key} caption url width height likes createdAt ${author} }
        } }
        pageInfo { hasNextPage endCursor }
      }
    }`,
    // Every entity of the feed again, with most of its fields, in another order.
    [`Overlap${style}Query`]: `query Overlap${style}Query($channel: Int!, $size: Int!) {
      feed(channel: $channel, size: $size) {
        pageInfo { hasNextPage }
        edges { node {
          ${style === 'Keyed' ? '__typename' : ''}
          ... on Photo { ${key} url caption width height likes author { ${key} avatar name } }
          ... on Post { ${key} summary title tags likes createdAt author { ${key} avatar name } }
        } }
      }
    }`,
  };
}

export const DOCUMENTS: Record<string, string> = {
  ...operations('Keyed'),
  ...operations('Bare'),
  UserQuery: 'query UserQuery($id: ID!) { user(id: $id) { __typename id name followers } }',
  MeQuery: 'query MeQuery { me { __typename id name } }',
  RowsQuery: 'query RowsQuery($list: Int!, $size: Int!) { rows(list: $list, size: $size) { id text likes } }',
  FollowMutation: `mutation FollowMutation($id: ID!, $followers: Int!) {
    follow(id: $id, followers: $followers) { __typename id followers }
  }`,
};

export interface Call {
  readonly operationName: string;
  readonly variables: Record<string, unknown>;
}

/** Channels share no entity. `size` counts distinct entities. */
export const feedCall = (channel: number, size: number, style: Style = 'Keyed', kind = 'Feed'): Call => ({
  operationName: `${kind}${style}Query`,
  variables: { channel, size },
});

export const userId = (channel: number, index: number) => `user-${channel}-${index}`;
export const userCall = (id: string): Call => ({ operationName: 'UserQuery', variables: { id } });

export const followCall = (id: string, followers: number): Call => ({
  operationName: 'FollowMutation',
  variables: { id, followers },
});

/** A flat list, of about 100 bytes a row. */
export const rowsCall = (list: number, size: number): Call => ({
  operationName: 'RowsQuery',
  variables: { list, size },
});

export const ME: Call = { operationName: 'MeQuery', variables: {} };
export const FIVE_REQUESTS = [1, 2, 3, 4, 5].map((channel) => feedCall(channel, 20));

/** What a page shows first. */
export const FIRST_SCREEN = feedCall(-1, 50);

export const postInit = (call: Call, query = DOCUMENTS[call.operationName], fetchPolicy?: string) => ({
  method: 'POST',
  headers: {
    'content-type': 'application/json',
    ...(fetchPolicy && { 'graphql-fetch-policy': fetchPolicy }),
  },
  body: JSON.stringify({ query, ...call }),
});
