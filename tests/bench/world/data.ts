/** Deterministic data: four items to each author, three posts to each photo. */

import { userId } from './documents.js';

const AUTHOR_SHARE = 5;
const WORDS = 'harbour lantern meadow copper thistle orchard granite willow ember saffron'.split(' ');

const phrase = (seed: number, length: number) =>
  Array.from({ length }, (_, index) => WORDS[(seed * 7 + index * (1 + (seed % 9))) % WORDS.length]).join(' ');

export const userOf = (id: string, followers = 100) => ({
  __typename: 'User',
  id,
  name: `Name of ${id}`,
  avatar: `https://img.example/${id}.png`,
  followers,
});

function itemOf(channel: number, index: number, author: object, revision: number) {
  const id = `item-${channel}-${index}`;
  const createdAt = new Date(1.7e12 + (channel * 1e4 + index) * 6e4).toISOString();
  const shared = { id, likes: ((index * 37) % 1000) + revision, createdAt, author };
  if (index % 4 === 3) {
    const url = `https://img.example/photos/${id}.jpg`;
    return {
      __typename: 'Photo',
      ...shared,
      caption: `${phrase(index, 6)} ${id}`,
      url,
      width: 1600,
      height: 900,
    };
  }
  return {
    __typename: 'Post',
    ...shared,
    title: `${phrase(index, 3)} ${id}`,
    summary: `${phrase(index + 1, 12)} ${id}`,
    pinned: index % 10 === 0,
    tags: phrase(index, 2).split(' '),
  };
}

/** Holds exactly `size` distinct entities. Each `revision` changes every item. */
export function feedOf(channel: number, size: number, revision = 0) {
  const authors = Math.ceil(size / AUTHOR_SHARE);
  const edges = Array.from({ length: size - authors }, (_, index) => ({
    __typename: 'FeedEdge',
    cursor: `cursor-${channel}-${index}`,
    node: itemOf(channel, index, userOf(userId(channel, index % authors)), revision),
  }));
  const pageInfo = { __typename: 'PageInfo', hasNextPage: true, endCursor: edges.at(-1)?.cursor };
  return { __typename: 'FeedConnection', totalCount: edges.length, edges, pageInfo };
}
