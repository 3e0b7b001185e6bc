package org.mcvideo.client.login;

import java.io.IOException;
import java.net.URI;
import java.util.function.UnaryOperator;
import org.mcvideo.runtime.WebClient;

/** Takes the user through the identity server's login page. */
public interface Authenticator {
  /** The identity server has said no; the same request would fare no better. */
  final class RefusedException extends IOException {
    private static final long serialVersionUID = 1;

    RefusedException(String message) {
      super(message);
    }
  }

  /**
   * Blocks until the login is over.
   *
   * @param request makes the URL of the authorisation request, given the redirect URI
   * @param state the value that the answer must bring back
   * @return the redirect URI with the query that the identity server added
   */
  URI logIn(WebClient web, UnaryOperator<URI> request, String state) throws IOException;
}
