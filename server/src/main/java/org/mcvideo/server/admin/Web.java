package org.mcvideo.server.admin;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.mcvideo.runtime.Loops;
import org.mcvideo.runtime.Metrics;
import org.mcvideo.runtime.ThreadLoops;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Declined;
import org.mcvideo.server.http.HttpExchange;
import org.mcvideo.server.http.HttpListener;
import org.mcvideo.server.http.Lane;
import org.mcvideo.sip.transport.Tls;

/**
 * What is on the HTTP port. Health, metrics and the console's empty page are open; all that names
 * people needs a token.
 */
public final class Web implements AutoCloseable {
  private static final Pattern CONSOLE_FILE = Pattern.compile("/[a-z]+\\.(html|css|js|svg)");
  private static final Map<String, String> TYPES =
      Map.of(
          "html", "text/html", "css", "text/css", "js", "text/javascript", "svg", "image/svg+xml");

  private final Subjects subjects;
  private final Probes probes;
  private final Api api;
  private final Lane scrapes = new Lane("metrics", 1);
  private final Lane files = new Lane("files", 2);

  /** Apart from the server's loops, so that HTTP can report that those are stuck. */
  private final Loops loops = new ThreadLoops();

  private final HttpListener listener;

  public Web(InetSocketAddress address, Path data, Subjects subjects) throws IOException {
    this.subjects = subjects;
    Context context = subjects.context();
    probes = new Probes(subjects);
    api = new Api(subjects, new Gate(context, AdminToken.open(data)));
    try {
      listener =
          new HttpListener(
              address,
              () -> context.config().server().operation().httpTls().map(Tls::serverContext),
              this::route,
              loops,
              context.metrics());
    } catch (IOException e) {
      loops.close();
      throw e;
    }
  }

  private void route(HttpExchange http) {
    var exchange = new Exchange(http);
    String path = exchange.path();
    if (path.startsWith(Api.BASE + "/")) {
      api.serve(exchange);
    } else if (path.equals("/healthz")) {
      probes.health(exchange);
    } else if (path.equals("/readyz")) {
      probes.readiness(exchange);
    } else if (path.equals("/metrics")) {
      scrapes.run(http, this::scrape);
    } else {
      files.run(http, unused -> consoleFile(http, path.equals("/") ? "/index.html" : path));
    }
  }

  private void scrape(HttpExchange http) {
    Metrics metrics = subjects.context().metrics();
    Subjects.await(CompletableFuture.runAsync(metrics::sampleGauges, subjects.context().loop()));
    http.send(200, "text/plain; version=0.0.4; charset=utf-8", metrics.scrape().getBytes(UTF_8));
  }

  private static void consoleFile(HttpExchange http, String path) throws IOException {
    Matcher file = CONSOLE_FILE.matcher(path);
    if (!file.matches()) {
      throw new Declined(404, "no such page");
    }
    http.send(200, TYPES.get(file.group(1)) + "; charset=utf-8", resource("console" + path));
  }

  static byte[] resource(String name) throws IOException {
    try (InputStream in = Web.class.getResourceAsStream(name)) {
      if (in == null) {
        throw new Declined(404, "no such page");
      }
      return in.readAllBytes();
    }
  }

  public InetSocketAddress address() {
    return listener.address();
  }

  @Override
  public void close() {
    listener.close();
    loops.close();
    scrapes.close();
    files.close();
    api.close();
  }
}
