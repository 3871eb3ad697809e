// The suite's server would listen on every interface. This is loaded before it, and binds it to one address.
const { Server } = require("node:net");
const listen = Server.prototype.listen;
Server.prototype.listen = function (port) {
  return listen.call(this, { port: Number(port), host: process.env.LISTEN_HOST });
};
