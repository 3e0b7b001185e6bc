package org.mcvideo.client.login;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import java.io.IOException;
import java.net.URI;
import java.net.URLEncoder;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.function.UnaryOperator;
import org.jsoup.Jsoup;
import org.jsoup.nodes.Document;
import org.jsoup.nodes.Element;
import org.jsoup.nodes.FormElement;
import org.mcvideo.runtime.Printable;
import org.mcvideo.runtime.WebClient;

/**
 * Fills in the identity server's login form without a person (TS 24.482 6.2.1). The password goes
 * only to the origin of the authorisation endpoint, and only once in each login.
 */
public final class FormLogin implements Authenticator {
  /** Nothing listens there: the answer is read from the redirect itself. */
  private static final URI REDIRECT = URI.create("http://127.0.0.1/callback");

  private static final int MAX_REQUESTS = 10;
  private static final String NAME_FIELD =
      "input[name][type=text], input[name][type=email], input[name]:not([type])";
  private static final String PASSWORD_FIELD = "input[name][type=password]";

  private final String name;
  private final String password;

  public FormLogin(String name, String password) {
    this.name = name;
    this.password = password;
  }

  @Override
  public URI logIn(WebClient web, UnaryOperator<URI> request, String state) throws IOException {
    URI start = web.checked(request.apply(REDIRECT));
    // The JDK's cookie store would hold back Keycloak's Secure cookies on plain loopback.
    Map<String, String> cookies = new LinkedHashMap<>();
    HttpRequest.Builder next = HttpRequest.newBuilder(start);
    boolean passwordSent = false;
    for (int i = 0; i < MAX_REQUESTS; i++) {
      if (!cookies.isEmpty()) {
        next.header("Cookie", String.join("; ", cookies.values()));
      }
      HttpResponse<String> response = web.send(next.header("Accept", "text/html").build());
      keep(response, cookies);
      Optional<String> location = response.headers().firstValue("Location");
      if (response.statusCode() / 100 == 3 && location.isPresent()) {
        URI target = response.uri().resolve(location.get());
        if (target.toString().startsWith(REDIRECT + "?")) {
          return target;
        }
        next = HttpRequest.newBuilder(within(start, target));
      } else if (response.statusCode() >= 500 || response.statusCode() == 429) {
        throw new IOException("the login page has HTTP status " + response.statusCode());
      } else {
        Document page = Jsoup.parse(response.body(), response.uri().toString());
        FormElement form = loginForm(page, passwordSent);
        passwordSent = form.selectFirst(PASSWORD_FIELD) != null;
        URI action =
            form.attr("action").isBlank() ? response.uri() : URI.create(form.absUrl("action"));
        next = submit(form, within(start, action));
      }
    }
    throw new IOException("the login did not end within " + MAX_REQUESTS + " requests");
  }

  private static void keep(HttpResponse<String> response, Map<String, String> cookies) {
    for (String header : response.headers().allValues("Set-Cookie")) {
      String pair = header.split(";", 2)[0].strip();
      cookies.put(pair.split("=", 2)[0], pair);
    }
  }

  private static URI within(URI start, URI target) throws RefusedException {
    if (!origin(start).equalsIgnoreCase(origin(target))) {
      throw new RefusedException(
          "the login leads on to " + Printable.of(origin(target)) + "; log in with a browser");
    }
    return target;
  }

  private static String origin(URI url) {
    int usual = "https".equalsIgnoreCase(url.getScheme()) ? 443 : 80;
    return url.getScheme()
        + "://"
        + url.getHost()
        + ":"
        + (url.getPort() < 0 ? usual : url.getPort());
  }

  /** The form with the password; or, where the name comes first on a page of its own, that one. */
  private FormElement loginForm(Document page, boolean passwordSent) throws RefusedException {
    Element form = page.selectFirst("form[method=post]:has(" + PASSWORD_FIELD + ")");
    if (form == null) {
      form = page.selectFirst("form[method=post]:has(" + NAME_FIELD + ")");
    }
    if (form instanceof FormElement found && !passwordSent) {
      return found;
    }
    throw new RefusedException(
        (passwordSent
                ? "the identity server did not let " + Printable.of(name) + " in"
                : "the identity server shows no login form")
            + "; its page says: "
            + Printable.of(
                password.isEmpty()
                    ? page.body().text()
                    : page.body().text().replace(password, "*")));
  }

  private HttpRequest.Builder submit(FormElement form, URI action) {
    Map<String, String> fields = new LinkedHashMap<>();
    form.formData().forEach(field -> fields.put(field.key(), field.value()));
    Optional.ofNullable(form.selectFirst(NAME_FIELD))
        .ifPresent(field -> fields.put(field.attr("name"), name));
    Optional.ofNullable(form.selectFirst(PASSWORD_FIELD))
        .ifPresent(field -> fields.put(field.attr("name"), password));
    return HttpRequest.newBuilder(action)
        .header("Content-Type", "application/x-www-form-urlencoded")
        .POST(
            HttpRequest.BodyPublishers.ofString(
                fields.entrySet().stream()
                    .map(field -> encode(field.getKey()) + "=" + encode(field.getValue()))
                    .collect(joining("&"))));
  }

  private static String encode(String text) {
    return URLEncoder.encode(text, UTF_8);
  }
}
