/** Relay, with its compiler's artifacts. It keeps nothing on disk. */

import { createOperationDescriptor, Environment, Network, RecordSource, Store } from 'relay-runtime';
import { postInit } from '../../world/documents.js';
import { expose } from './app.js';

declare const RELAY_ARTIFACTS: Record<string, object>;

const network = Network.create(async ({ name, text }, variables) => {
  const response = await fetch('/graphql', postInit({ operationName: name, variables }, text));
  return response.json();
});
const environment = new Environment({ network, store: new Store(new RecordSource()) });

expose({
  async query({ operationName, variables }) {
    const operation = createOperationDescriptor(RELAY_ARTIFACTS[operationName], variables);
    const cached = environment.lookup(operation.fragment);
    if (!cached.isMissingData) return cached.data;
    environment.retain(operation);
    await new Promise((complete, error) => environment.execute({ operation }).subscribe({ complete, error }));
    return environment.lookup(operation.fragment).data;
  },
});
