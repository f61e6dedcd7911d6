/** What a test component shows, alike on the page and on the server. */

const titlesOf = (data) =>
  [data.books ?? data.book ?? data.rename ?? data.shelf?.nodes ?? data]
    .flat()
    .map((book) => book?.title ?? '?')
    .join();

export function describe(result, showsFetching) {
  const { data, loading, previousData, exception, suppressed } = result;
  const words = [
    loading && 'loading',
    data && titlesOf(data),
    previousData && `after ${titlesOf(previousData)}`,
    result.queued && 'queued',
    result.entries?.map(({ variables, status }) => `${variables.title} ${status}`).join(),
    (exception ?? suppressed)?.code,
    showsFetching && result.isFetching && 'fetching',
  ];
  return words.filter(Boolean).join(' ') || 'nothing';
}
