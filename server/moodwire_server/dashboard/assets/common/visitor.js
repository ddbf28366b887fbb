// Who is looking at the page, as the server wrote it into the root element.

export const { login, role } = document.documentElement.dataset;

export const isOperator = role === "operator";
