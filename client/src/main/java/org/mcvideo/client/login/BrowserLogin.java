package org.mcvideo.client.login;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.nimbusds.oauth2.sdk.util.URLUtils;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.mcvideo.runtime.WebClient;

/** A person logs in with a browser, which is then sent to a port on loopback (RFC 8252 7.3). */
public final class BrowserLogin implements Authenticator {
  private static final Duration PATIENCE = Duration.ofMinutes(5);
  private static final int THREADS = 4;

  private final Consumer<URI> show;

  /** {@code show} gets the URL that the person must open. */
  public BrowserLogin(Consumer<URI> show) {
    this.show = show;
  }

  @Override
  public URI logIn(WebClient web, UnaryOperator<URI> request, String state) throws IOException {
    BlockingQueue<URI> answers = new ArrayBlockingQueue<>(1);
    InetAddress loopback = InetAddress.getByAddress(new byte[] {127, 0, 0, 1});
    HttpServer listener = HttpServer.create(new InetSocketAddress(loopback, 0), 0);
    ExecutorService threads =
        Executors.newFixedThreadPool(THREADS, new DefaultThreadFactory("redirect", true));
    URI redirect = URI.create("http://127.0.0.1:" + listener.getAddress().getPort() + "/callback");
    listener.setExecutor(threads);
    listener.createContext(
        redirect.getPath(),
        exchange -> {
          String query = exchange.getRequestURI().getRawQuery();
          // Any page or program on this host can send a request here; it must not end the login.
          if (List.of(state).equals(URLUtils.parseParameters(query).get("state"))) {
            reply(exchange, 200, "The MCVideo client has the answer. You can close this page.");
            answers.offer(URI.create(redirect + "?" + query));
          } else {
            reply(exchange, 400, "This is not the answer to the MCVideo client's login.");
          }
        });
    listener.start();
    try {
      show.accept(request.apply(redirect));
      URI answer = answers.poll(PATIENCE.toSeconds(), TimeUnit.SECONDS);
      if (answer == null) {
        throw new IOException("nobody logged in within " + PATIENCE.toMinutes() + " minutes");
      }
      return answer;
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException("the login was interrupted");
    } finally {
      listener.stop(0);
      threads.shutdownNow();
    }
  }

  private static void reply(HttpExchange exchange, int status, String text) throws IOException {
    try (exchange) {
      byte[] body = (text + "\n").getBytes(UTF_8);
      exchange.getResponseHeaders().set("Content-Type", "text/plain; charset=utf-8");
      exchange.getResponseHeaders().set("Cache-Control", "no-store");
      exchange.sendResponseHeaders(status, body.length);
      exchange.getResponseBody().write(body);
    }
  }
}
