package org.mcvideo.runtime;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.util.NetUtil;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.net.ConnectException;
import java.net.InetAddress;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.ByteBuffer;
import java.nio.channels.UnresolvedAddressException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Flow;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLException;
import javax.net.ssl.TrustManagerFactory;

/**
 * Blocking HTTP requests to one identity server, each bounded in time and size. It follows no
 * redirect by itself.
 */
public final class WebClient {
  private static final Duration TIMEOUT = Duration.ofSeconds(10);
  private static final int LARGEST_MEGABYTES = 8;

  private final HttpClient client;
  private final URI origin;

  /**
   * @param origin the configured URL; plain HTTP is used only if that is on loopback
   * @param trust the only authorities to believe; if there are none, those of the JDK
   */
  public WebClient(URI origin, List<Certificate> trust) throws IOException {
    this.origin = origin;
    HttpClient.Builder builder = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1);
    client = (trust.isEmpty() ? builder : builder.sslContext(trusting(trust))).build();
  }

  /** The certificates of a PEM file. */
  public static List<Certificate> authorities(Path pem) throws IOException {
    try (InputStream in = Files.newInputStream(pem)) {
      List<Certificate> all =
          List.copyOf(CertificateFactory.getInstance("X.509").generateCertificates(in));
      if (!all.isEmpty()) {
        return all;
      }
    } catch (CertificateException e) {
      throw new IOException(pem + " holds no PEM certificate", e);
    }
    throw new IOException(pem + " holds no PEM certificate");
  }

  private static SSLContext trusting(List<Certificate> trust) throws IOException {
    try {
      KeyStore store = KeyStore.getInstance(KeyStore.getDefaultType());
      store.load(null, null);
      for (Certificate authority : trust) {
        store.setCertificateEntry("authority" + store.size(), authority);
      }
      var managers = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
      managers.init(store);
      SSLContext context = SSLContext.getInstance("TLS");
      context.init(null, managers.getTrustManagers(), null);
      return context;
    } catch (GeneralSecurityException e) {
      throw new IOException("cannot use the trusted certificates: " + e.getMessage(), e);
    }
  }

  /** Whether a URL is https, or http on loopback. */
  public static boolean isSafe(URI url) {
    return url.getHost() != null
        && ("https".equalsIgnoreCase(url.getScheme())
            || ("http".equalsIgnoreCase(url.getScheme()) && isLoopback(url)));
  }

  private static boolean isLoopback(URI url) {
    String host = String.valueOf(url.getHost());
    InetAddress literal = NetUtil.createInetAddressFromIpAddressString(host);
    return host.equalsIgnoreCase("localhost") || (literal != null && literal.isLoopbackAddress());
  }

  /** Refuses a URL, named by the other side, that would be a downgrade to plain HTTP. */
  public URI checked(URI url) throws IOException {
    if (!isSafe(url) || !("https".equalsIgnoreCase(url.getScheme()) || isLoopback(origin))) {
      throw new IOException(Printable.of(withoutQuery(url)) + " is not an https URL");
    }
    return url;
  }

  /** Any status is a result. The message of a failure names the URL without its query. */
  public HttpResponse<String> send(HttpRequest request) throws IOException {
    String url = Printable.of(withoutQuery(checked(request.uri())));
    CompletableFuture<HttpResponse<String>> answer = client.sendAsync(request, head -> new Text());
    try {
      return answer.get(TIMEOUT.toSeconds(), TimeUnit.SECONDS);
    } catch (TimeoutException e) {
      throw new IOException(url + ": no whole answer within " + TIMEOUT.toSeconds() + " s", e);
    } catch (ExecutionException e) {
      throw new IOException(url + ": " + describe(e), e);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException(url + ": interrupted");
    } finally {
      answer.cancel(true);
    }
  }

  /** A document, after at most three redirects. */
  public HttpResponse<String> get(URI url) throws IOException {
    URI next = url;
    try {
      for (int redirects = 0; ; redirects++) {
        HttpResponse<String> response =
            send(
                HttpRequest.newBuilder(checked(next))
                    .header("Accept", "application/json, application/jwk-set+json, */*;q=0.1")
                    .build());
        if (response.statusCode() == 200) {
          return response;
        }
        String location = response.headers().firstValue("Location").orElse("");
        if (response.statusCode() / 100 != 3 || location.isEmpty() || redirects == 3) {
          throw new IOException(Printable.of(next) + ": HTTP status " + response.statusCode());
        }
        next = next.resolve(location);
      }
    } catch (IllegalArgumentException e) {
      throw new IOException(Printable.of(next) + ": " + Printable.of(e.getMessage()), e);
    }
  }

  private static String withoutQuery(URI url) {
    return url.toString().replaceFirst("[?#].*", "");
  }

  private static String describe(Throwable failure) {
    Throwable root = failure;
    String kind = "";
    for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
      root = cause;
      if (cause instanceof SSLException) {
        kind = "TLS failed: ";
      } else if (cause instanceof ConnectException) {
        kind = "cannot connect";
      }
    }
    if (root instanceof UnresolvedAddressException) {
      return "the host name is not known";
    }
    return kind.equals("cannot connect") ? kind : kind + Printable.of(root.getMessage());
  }

  /** Collects a body, up to the limit. */
  private static final class Text implements HttpResponse.BodySubscriber<String> {
    private final CompletableFuture<String> body = new CompletableFuture<>();
    private final ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    private Runnable cancel = () -> {};

    @Override
    public CompletionStage<String> getBody() {
      return body;
    }

    @Override
    public void onSubscribe(Flow.Subscription subscription) {
      cancel = subscription::cancel;
      subscription.request(Long.MAX_VALUE);
    }

    @Override
    public void onNext(List<ByteBuffer> buffers) {
      for (ByteBuffer buffer : buffers) {
        byte[] piece = new byte[buffer.remaining()];
        buffer.get(piece);
        bytes.writeBytes(piece);
      }
      if (bytes.size() > LARGEST_MEGABYTES << 20) {
        onError(new IOException("the answer is larger than " + LARGEST_MEGABYTES + " MB"));
        cancel.run();
      }
    }

    @Override
    public void onError(Throwable failure) {
      body.completeExceptionally(failure);
    }

    @Override
    public void onComplete() {
      body.complete(bytes.toString(UTF_8));
    }
  }
}
