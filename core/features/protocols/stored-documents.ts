/** Keeps learned persisted queries in the store, so that a hash still names its text after a restart. */

import type { DocumentStore } from '../../contracts/backend.js';
import { namesSecret } from '../../document/secrets.js';
import type { Graph } from '../../graph/graph.js';
import { spaceName } from '../../graph/state.js';
import { Note } from '../../records/note.js';

export function storedDocuments(graph: Graph): DocumentStore {
  // A text may hold a user's values as literals, and every logout erases the anonymous user's spaces.
  const findSpace = async () =>
    spaceName((await graph.state()).release, await graph.partitions.hash([]), 'documents');
  return {
    async get(hash) {
      const space = await findSpace();
      return (await graph.database.read((transaction) => transaction.get<Note<string>>(space, hash)))?.value;
    },
    async put(hash, text) {
      if (namesSecret(text.match(/\w+(?=\s*:\s*")/g)?.join() ?? '')) return;
      const space = await findSpace();
      await graph.database.write((transaction) => {
        if (transaction.get(space, hash) === null) transaction.put(space, hash, new Note(text));
      });
    },
  };
}
